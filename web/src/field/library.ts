// The forms and datasets that a device has downloaded.

import { datasetKey, Plan, type Version } from "../filling/plan";
import { api, type Schema, send } from "../shared/api";
import { keep, kept } from "../shared/database";
import { device } from "../shared/session";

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

export async function stored(userId: string): Promise<Library> {
  const library = await kept<Library>(`library ${userId}`);
  return library ?? EMPTY;
}

export function merged(old: Library, synced: Schema["Synced"], inUse: string[]): Library {
  const fresh = synced.formularios.map((form): Version => ({
    ...form,
    grupos: synced.grupos.filter((it) => it.id_formulario === form.id_formulario),
  }));
  const offered = Object.values(synced.versions);
  const all = [
    ...Object.entries(old.versions),
    ...fresh.map((it) => [it.version_vigente.id_index_version, it] as const),
  ];
  const versions = Object.fromEntries(all.filter(([id]) => offered.includes(id) || inUse.includes(id)));
  const forms = new Set(Object.values(versions).map((it) => it.id_formulario));
  const datasets = [...Object.values(old.datasets), ...synced.datasets].filter((it) => forms.has(it.id_formulario));
  return {
    ...old,
    versions,
    offered,
    datasets: Object.fromEntries(datasets.map((it) => [`${it.id_formulario} ${it.campo_id} ${it.fuente_id}`, it])),
    cursor: { since: synced.position, epoch: synced.epoch },
  };
}

/** `inUse` is called last, because a draft may be started while the download runs. */
export async function download(userId: string, inUse: () => Promise<string[]>): Promise<Library> {
  const old = await stored(userId);
  const synced = await send({ ...api.get("/forms/sync", { ...old.cursor }), headers: { "X-Device-Id": device() } });
  const duties = await send(api.get("/forms/due", {})).catch(() => old.duties);
  const versionsInUse = await inUse();
  const library = { ...merged(old, synced, versionsInUse), duties, syncedAt: Date.now() };
  await keep(`library ${userId}`, library);
  return library;
}

function gridOf({ rows, key_column, label_column }: Schema["ServedDataset"]): Schema["Grid"] {
  const columns = [...new Set([key_column, label_column, ...rows.flatMap((it) => Object.keys(it.extras))])];
  const cellsOf = ({ key, label, extras }: (typeof rows)[number]) =>
    columns.map((column) => {
      if (column === key_column) return key;
      if (column === label_column) return label;
      return extras[column] ?? "";
    });
  return { columns, rows: rows.map(cellsOf) };
}

/** Returns a form version's plan, and the version number of each dataset that it uses. */
export function planOf(library: Library, version: Version): { plan: Plan; datasets: Record<string, number> } {
  const own = Object.values(library.datasets).filter(
    (it) => it.id_formulario === version.id_formulario && it.fuente_id in version.datasets,
  );
  const oldestFirst = own.toSorted((a, b) => a.version - b.version);
  const newestByName = new Map(oldestFirst.map((dataset) => [datasetKey(dataset.nombre), dataset]));
  const newest = [...newestByName.values()];
  const plan = new Plan(version, Object.fromEntries(newest.map((it) => [it.nombre, gridOf(it)])));
  return { plan, datasets: Object.fromEntries(newest.map((it) => [it.fuente_id, it.version])) };
}
