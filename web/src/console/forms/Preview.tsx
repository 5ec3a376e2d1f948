import { useQuery } from "@tanstack/react-query";
import type { ReactNode } from "react";
import { FormFiller } from "../../filling/FormFiller";
import { FormPlan, type Version } from "../../filling/plan";
import { localTime } from "../../filling/scalar";
import { api, send } from "../../shared/api";
import { openDialog } from "../../shared/dialogs";
import { newId } from "../../shared/ids";
import { notify } from "../../shared/notify";
import { Loaded } from "../../shared/status";
import { serverFiles } from "./serverFiles";
import { t } from "./texts";

async function planOf(version: Version): Promise<FormPlan> {
  if (Object.keys(version.datasets).length === 0) {
    return new FormPlan(version);
  }

  const datasets = await send(api.get("/api/admin/datasets", {}));
  const used = datasets.filter(({ id }) => id in version.datasets);
  const downloads = used.map(async ({ id, name }) => {
    const grid = await send(api.get("/api/admin/datasets/{id}", { id }));
    return [name, grid] as const;
  });
  const grids = await Promise.all(downloads);
  return new FormPlan(version, Object.fromEntries(grids));
}

interface WithPlanProps {
  version: Version;
  children: (plan: FormPlan) => ReactNode;
}

/** Loads the datasets that a version uses, and renders its children with the resulting plan. */
export function WithPlan({ version, children }: WithPlanProps) {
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
  const files = serverFiles(version);
  const context = { entryId: newId() };
  openDialog(`${t("preview")} · ${version.nombre}`, (close) => (
    <WithPlan version={version}>
      {(plan) => (
        <FormFiller
          plan={plan}
          initial={initial}
          files={files}
          context={context}
          onFinish={() => {
            notify(t("previewDone"));
            close();
          }}
        />
      )}
    </WithPlan>
  ));
}
