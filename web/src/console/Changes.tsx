import type { Schema } from "../shared/api";
import { JsonView } from "./JsonView";
import { List, t } from "./List";

export function Changes({ changes }: { changes: Schema["Change"][] }) {
  const side = (tone: string, value: unknown) => (
    <div
      className={value == null ? undefined : "notice"}
      style={{ padding: "0.1rem 0.4rem" }}
      data-tone={tone}
    >
      <JsonView value={value} />
    </div>
  );
  return (
    <List
      rows={changes}
      empty={t("same")}
      columns={[
        [
          t("what"),
          (change) => (
            <div style={{ minWidth: "7rem" }}>
              <JsonView value={change.path} />
            </div>
          ),
        ],
        [t("before"), (change) => side("red", change.before)],
        [t("after"), (change) => side("green", change.after)],
      ]}
    />
  );
}
