import type { ReactNode } from "react";
import { createPortal } from "react-dom";

/** What the browser prints instead of the page, for as long as this is mounted. The latest wins. */
export function Printout({ children }: { children: ReactNode }) {
  return createPortal(<div className="paper">{children}</div>, document.body);
}
