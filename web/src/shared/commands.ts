// Running commands from a screen. The console sends them at once; the phone apps use their outbox.

import { notifications } from "@mantine/notifications";
import { createContext, use, useRef, useState } from "react";
import { type Call, newId, send } from "./api";
import type { Order, Outbox } from "./outbox";
import { Problem } from "./problem";
import { queries } from "./queries";

export const OutboxContext = createContext<Outbox | null>(null);

/** Returns `undefined` for a command that is waiting in the outbox. */
export type Run = <T>(call: Call<T>, order?: Omit<Order, "call">) => Promise<T | undefined>;

export function useRun(): Run {
  const outbox = use(OutboxContext);
  // A command whose response was lost keeps its idempotency key, so pressing again cannot pay twice.
  const unanswered = useRef(new Map<string, string>());
  return async <T>(call: Call<T>, order?: Omit<Order, "call">) => {
    if (outbox && order) return (await outbox.submit({ call, ...order })) as T | undefined;
    const request = JSON.stringify(call);
    // All files serialize alike, so an upload cannot be recognized as a retry.
    const previousKey = call.body instanceof Blob ? undefined : unanswered.current.get(request);
    const key = previousKey ?? newId();
    unanswered.current.delete(request);
    try {
      const answer = await send(call, { key });
      void queries.invalidateQueries();
      return answer;
    } catch (error) {
      if (Problem.of(error).isPassing) unanswered.current.set(request, key);
      throw error;
    }
  };
}

export function tell(message: string, color = "brand"): void {
  notifications.clean();
  notifications.show({ message, color, withCloseButton: false });
}

export function complain(error: unknown): void {
  tell(Problem.of(error).summary(4), "red");
}

/** Tracks whether an action is running, and why it failed. `attempt` returns whether it succeeded. */
export function useAttempt() {
  const [state, setState] = useState<{ isBusy: boolean; problem?: Problem }>({ isBusy: false });
  const attempt = async (work: () => unknown): Promise<boolean> => {
    setState({ isBusy: true });
    try {
      await work();
      setState({ isBusy: false });
      return true;
    } catch (error) {
      setState({ isBusy: false, problem: Problem.of(error) });
      return false;
    }
  };
  return { ...state, attempt };
}
