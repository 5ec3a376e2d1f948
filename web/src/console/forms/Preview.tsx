import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { Filler } from "../../filling/Filler";
import { Plan, type Version } from "../../filling/plan";
import { localTime } from "../../filling/scalar";
import { api, send } from "../../shared/api";
import { tell } from "../../shared/commands";
import { show } from "../../shared/dialogs";
import { Loaded } from "../../shared/ui";
import { t } from "./texts";

async function planOf(version: Version): Promise<Plan> {
  const used = Object.keys(version.datasets).length
    ? (await send(api.get("/api/admin/datasets", {}))).filter(({ id }) => id in version.datasets)
    : [];
  const grids = used.map(
    async ({ id, name }) => [name, await send(api.get("/api/admin/datasets/{id}", { id }))] as const,
  );
  return new Plan(version, Object.fromEntries(await Promise.all(grids)));
}

/** A version, with the datasets that it uses. */
export function WithPlan({ version, children }: { version: Version; children: (plan: Plan) => ReactNode }) {
  const query = useQuery({
    queryKey: ["plan", version.version_vigente],
    queryFn: () => planOf(version),
    staleTime: "static",
    structuralSharing: false,
    gcTime: 0,
  });
  return <Loaded query={query}>{children}</Loaded>;
}

/** The form as a device would show it. */
export function preview(version: Version): void {
  const initial = { answers: {}, page: 0, filledAt: localTime(), language: version.idiomas[0] };
  show(`${t("preview")} · ${version.nombre}`, (close) => (
    <WithPlan version={version}>
      {(plan) => <Filler plan={plan} initial={initial} onFinish={() => [tell(t("previewDone")), close()]} />}
    </WithPlan>
  ));
}
