import type { Call } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { useRun } from "../shared/commands";
import { commandDetails } from "./commands";
import type { Session } from "./floor";

interface CommandButtonProps {
  session: Session;
  label: string;
  call: Call;
  variant?: string;
}

export function CommandButton({ session, label, call, variant = "filled" }: CommandButtonProps) {
  const run = useRun();
  return (
    <ActionButton variant={variant} action={() => run(call, commandDetails(session, label))}>
      {label}
    </ActionButton>
  );
}
