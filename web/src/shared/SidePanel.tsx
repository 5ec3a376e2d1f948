import { Drawer } from "@mantine/core";
import type { ReactNode } from "react";
import { commonText } from "./i18n";

interface Props {
  title: ReactNode;
  onClose: () => void;
  children: ReactNode;
  size?: string;
  /** Ignores Escape and clicks outside, so that typed input is not lost by accident. */
  holdsInput?: boolean;
}

/** A panel over the page: at the side on a desktop, and full screen on a phone. */
export function SidePanel({ title, onClose, children, size = "34rem", holdsInput }: Props) {
  return (
    <Drawer
      opened
      position="right"
      size={size}
      title={title}
      onClose={onClose}
      closeOnClickOutside={!holdsInput}
      closeOnEscape={false}
      onKeyDown={(event) => {
        if (event.key !== "Escape" || holdsInput) {
          return;
        }
        event.stopPropagation();
        onClose();
      }}
      closeButtonProps={{ "aria-label": commonText("close"), size: "xl" }}
      overlayProps={{ backgroundOpacity: 0.35 }}
      styles={{ title: { fontWeight: 650, fontSize: "1.25rem", minWidth: 0 } }}
    >
      {children}
    </Drawer>
  );
}
