import { useState } from "react";
import { notify } from "../shared/notify";
import { rowsHolding, triggeredBy } from "./changes";
import type { Filling } from "./inputProps";
import { locate, type Point } from "./location";
import type { FormField } from "./plan";
import type { Row } from "./sheet";
import { t } from "./texts";

/** Returns a function that fills in the `background-geopoint` fields that a changed answer triggers. */
export function useBackgroundLocation(
  store: Filling["set"],
): (row: Row, changed: FormField) => void {
  // Each keystroke is a change, and one reading serves all that come while it is awaited.
  const [awaitedPaths] = useState(() => new Set<string>());

  const record = async (row: Row, field: FormField) => {
    const path = row.path(field);
    if (awaitedPaths.has(path)) {
      return;
    }
    awaitedPaths.add(path);
    const point: Point | null = await locate().catch(() => null);
    awaitedPaths.delete(path);
    if (!point) {
      notify(t("noBackgroundLocation"), "red");
    }
    // An earlier reading would say that the new answer was given where the old one was.
    store(row, field, point);
  };

  return (row, changed) => {
    const targets = triggeredBy(row, changed).filter(
      ({ config }) => config.metadata === "background-geopoint",
    );
    for (const target of targets) {
      for (const targetRow of rowsHolding(target, row)) {
        void record(targetRow, target);
      }
    }
  };
}
