import { useState } from "react";
import { Problem } from "./problem";

/**
 * Tracks whether an action is running, and why it failed. `attempt` returns whether it succeeded.
 */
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
