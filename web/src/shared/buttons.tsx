// Buttons that run an action, which may be asynchronous and may fail.

import { ActionIcon, type ActionIconProps, Button, type ButtonProps } from "@mantine/core";
import type { Icon } from "@tabler/icons-react";
import { useState } from "react";
import { notifyError } from "./notify";

function useBusy(action: () => unknown) {
  const [loading, setLoading] = useState(false);
  const onClick = async () => {
    setLoading(true);
    try {
      await action();
    } catch (error) {
      notifyError(error);
    } finally {
      setLoading(false);
    }
  };
  return { loading, onClick };
}

/** A button that shows a spinner while its action runs, and a notification if it fails. */
export function ActionButton({ action, ...props }: ButtonProps & { action: () => unknown }) {
  const busy = useBusy(action);
  return <Button {...busy} {...props} />;
}

export function IconButton({
  icon: Glyph,
  label,
  action,
  ...props
}: ActionIconProps & { icon: Icon; label: string; action: () => unknown }) {
  const busy = useBusy(action);
  const isPhone = document.documentElement.classList.contains("phone");
  const size = isPhone ? "2.75rem" : "lg";
  return (
    <ActionIcon
      variant="subtle"
      color="gray"
      size={size}
      aria-label={label}
      title={label}
      {...busy}
      {...props}
    >
      <Glyph size="1.2rem" />
    </ActionIcon>
  );
}
