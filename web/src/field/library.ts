// The forms and datasets that a device has downloaded.

import { datasetKey, FormPlan, type Version } from "../filling/plan";
import { api, type Schema, send } from "../shared/api";
import { readCache, writeCache } from "../shared/database";
import { getDeviceId } from "../shared/session";

/** Stored in IndexedDB, so its fields must keep their names. */
export interface Library {
  /** By version id. A version that is no longer offered stays for as long as an entry needs it. */
  versions: Record<string, Version>;
  /** The id of each form's current version. */
  offered: string[];
  /** By form, field and dataset id. */
  datasets: Record<string, Schema["ServedDataset"]>;
  duties: { form_id: string; due_at: string; status: Schema["DutyStatus"] }[];
  cursor?: { since: number; epoch: string };
  syncedAt?: number;
}

export const EMPTY: Library = { versions: {}, offered: [], datasets: {}, duties: [] };

export async function loadLibrary(userId: string): Promise<Library> {
  const library = await readCache<Library>(`library ${userId}`);
  return library ?? EMPTY;
}

export function mergeSync(old: Library, synced: Schema["Synced"], inUse: string[]): Library {
  const offered = Object.values(synced.versions);

  const allVersions = { ...old.versions };
  for (const form of synced.formularios) {
    const grupos = synced.grupos.filter((group) => group.id_formulario === form.id_formulario);
    allVersions[form.version_vigente.id_index_version] = { ...form, grupos };
    // All versions of a form share its media.
    for (const [id, version] of Object.entries(allVersions)) {
      if (version.id_formulario === form.id_formulario) {
        allVersions[id] = { ...version, media: form.media };
      }
    }
  }
  const needed = Object.entries(allVersions).filter(
    ([id]) => offered.includes(id) || inUse.includes(id),
  );
  const versions = Object.fromEntries(needed);

  const formIds = new Set(Object.values(versions).map((form) => form.id_formulario));
  const datasets: Library["datasets"] = {};
  for (const dataset of [...Object.values(old.datasets), ...synced.datasets]) {
    if (formIds.has(dataset.id_formulario)) {
      datasets[`${dataset.id_formulario} ${dataset.campo_id} ${dataset.fuente_id}`] = dataset;
    }
  }

  return {
    ...old,
    versions,
    offered,
    datasets,
    cursor: { since: synced.position, epoch: synced.epoch },
  };
}

/** `inUse` is called last, because a draft may be started while the download runs. */
export async function syncLibrary(
  userId: string,
  inUse: () => Promise<string[]>,
): Promise<Library> {
  const old = await loadLibrary(userId);
  const synced = await send({
    ...api.get("/forms/sync", { ...old.cursor }),
    headers: { "X-Device-Id": getDeviceId() },
  });
  const duties = await send(api.get("/forms/due", {})).catch(() => old.duties);
  const versionsInUse = await inUse();
  const library = { ...mergeSync(old, synced, versionsInUse), duties, syncedAt: Date.now() };
  await writeCache(`library ${userId}`, library);
  return library;
}

function gridOf({ rows, key_column, label_column }: Schema["ServedDataset"]): Schema["Grid"] {
  const columns = [
    ...new Set([key_column, label_column, ...rows.flatMap((row) => Object.keys(row.extras))]),
  ];
  const cellsOf = ({ key, label, extras }: (typeof rows)[number]) =>
    columns.map((column) => {
      if (column === key_column) {
        return key;
      }
      if (column === label_column) {
        return label;
      }
      return extras[column] ?? "";
    });
  return { columns, rows: rows.map(cellsOf) };
}

/** Returns a form version's plan, and the version number of each dataset that it uses. */
export function planOf(
  library: Library,
  version: Version,
): { plan: FormPlan; datasets: Record<string, number> } {
  const used = Object.values(library.datasets).filter(
    (dataset) =>
      dataset.id_formulario === version.id_formulario && dataset.fuente_id in version.datasets,
  );
  const oldestFirst = used.toSorted((a, b) => a.version - b.version);
  const newestByName = new Map(oldestFirst.map((dataset) => [datasetKey(dataset.nombre), dataset]));
  const newest = [...newestByName.values()];
  const plan = new FormPlan(
    version,
    Object.fromEntries(newest.map((dataset) => [dataset.nombre, gridOf(dataset)])),
  );
  return {
    plan,
    datasets: Object.fromEntries(newest.map((dataset) => [dataset.fuente_id, dataset.version])),
  };
}
