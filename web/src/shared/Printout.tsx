import type { ReactNode } from "react";
import { createPortal } from "react-dom";

/** What the browser prints instead of the page, for as long as this is mounted. */
export function Printout({ children }: { children: ReactNode }) {
  return createPortal(<div className="paper">{children}</div>, document.body);
}
