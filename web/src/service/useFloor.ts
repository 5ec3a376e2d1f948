import { useLive, type View } from "../shared/live";
import { refetch } from "../shared/queries";
import { playSound } from "../shared/sound";
import { type Floor, reduceFloor } from "./floor";

/** A branch's floor, live. An open check is read again whenever it may have changed. */
export function useFloor(path: string | null, cacheKey?: string): View<Floor> {
  return useLive(path, reduceFloor, {
    cacheKey,
    onMessage: (message) => {
      if (/^(CHECK|PAYMENT|SNAPSHOT)/.test(message.type)) {
        refetch("/api/billing/");
      }
      if (message.type.startsWith("ENTITY")) {
        refetch("/api/public/menu/");
      }
      if (/^(ROUND_(PENDING|READY)|SERVICE_CALL_CREATED|CHECK_REQUESTED)/.test(message.type)) {
        playSound("news");
      }
    },
  });
}
