// Running commands from a screen. The console sends them at once; the phone apps use their outbox.

import { createContext, use, useRef } from "react";
import { type Call, send } from "./api";
import { newId } from "./ids";
import type { Command, Outbox } from "./outbox";
import { Problem } from "./problem";
import { queryClient } from "./queries";

export const OutboxContext = createContext<Outbox | null>(null);

/** Returns `undefined` for a command that is waiting in the outbox. */
export type Run = <T>(call: Call<T>, details?: Omit<Command, "call">) => Promise<T | undefined>;

export function useRun(): Run {
  const outbox = use(OutboxContext);
  // A command whose response was lost keeps its idempotency key, so pressing again cannot pay
  // twice.
  const unanswered = useRef(new Map<string, string>());
  return async <T>(call: Call<T>, details?: Omit<Command, "call">) => {
    if (outbox && details) {
      return (await outbox.submit({ call, ...details })) as T | undefined;
    }
    const request = JSON.stringify(call);
    // All files serialize alike, so an upload cannot be recognized as a retry.
    const previousKey = call.body instanceof Blob ? undefined : unanswered.current.get(request);
    const key = previousKey ?? newId();
    unanswered.current.delete(request);
    try {
      const answer = await send(call, { key });
      void queryClient.invalidateQueries();
      return answer;
    } catch (error) {
      if (Problem.of(error).isTransient) {
        unanswered.current.set(request, key);
      }
      throw error;
    }
  };
}
