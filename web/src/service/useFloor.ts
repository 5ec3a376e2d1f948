import { useLive, type View } from "../shared/live";
import { refetch } from "../shared/queries";
import { isInGroup, type Message } from "../shared/sockets";
import { playSound } from "../shared/sound";
import { type Floor, type FloorSocket, reduceFloor } from "./floor";

const AUDIBLE_TYPES: Message<FloorSocket>["type"][] = [
  "ROUND_PENDING",
  "ROUND_READY",
  "SERVICE_CALL_CREATED",
  "CHECK_REQUESTED",
];

function handleMessage(message: Message<FloorSocket>): void {
  if (message.type === "SNAPSHOT" || isInGroup(message, "CHECK", "PAYMENT")) {
    refetch("/api/billing/");
  }
  if (isInGroup(message, "ENTITY")) {
    refetch("/api/public/menu/");
  }
  if (AUDIBLE_TYPES.includes(message.type)) {
    playSound("news");
  }
}

/** A branch's floor, live. An open check is read again whenever it may have changed. */
export function useFloor(
  socket: FloorSocket | null,
  branchId: string,
  cacheKey?: string,
): View<Floor> {
  return useLive(socket, reduceFloor, { branchId, cacheKey, onMessage: handleMessage });
}
