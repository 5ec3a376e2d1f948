// The forms and datasets that a device has downloaded.

import { datasetKey, Plan, type Version } from "../filling/plan";
import { api, type Schema, send } from "../shared/api";
import { keep, kept } from "../shared/database";
import { device } from "../shared/session";

export interface Library {
  /** By their own ids. One that is no longer offered stays for as long as an entry needs it. */
  versions: Record<string, Version>;
  /** The version to offer of each form. */
  offered: string[];
  /** By field. */
  datasets: Record<string, Schema["ServedDataset"]>;
  duties: { form_id: string; due_at: string; status: Schema["DutyStatus"] }[];
  cursor?: { since: number; epoch: string };
  syncedAt?: number;
}

export const EMPTY: Library = { versions: {}, offered: [], datasets: {}, duties: [] };

export const stored = async (userId: string): Promise<Library> => (await kept<Library>(`library ${userId}`)) ?? EMPTY;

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

/** `inUse` is asked last, because a draft may be begun while the download runs. */
export async function download(userId: string, inUse: () => Promise<string[]>): Promise<Library> {
  const old = await stored(userId);
  const synced = await send({ ...api.get("/forms/sync", { ...old.cursor }), headers: { "X-Device-Id": device() } });
  const duties = await send(api.get("/forms/due", {})).catch(() => old.duties);
  const library = { ...merged(old, synced, await inUse()), duties, syncedAt: Date.now() };
  await keep(`library ${userId}`, library);
  return library;
}

function gridOf({ rows, key_column, label_column }: Schema["ServedDataset"]): Schema["Grid"] {
  const columns = [...new Set([key_column, label_column, ...rows.flatMap((it) => Object.keys(it.extras))])];
  return {
    columns,
    rows: rows.map(({ key, label, extras }) =>
      columns.map((name) => (name === key_column ? key : name === label_column ? label : (extras[name] ?? ""))),
    ),
  };
}

/** A version with its datasets, and which version of each that is. */
export function planOf(library: Library, version: Version): { plan: Plan; datasets: Record<string, number> } {
  const own = Object.values(library.datasets).filter(
    (it) => it.id_formulario === version.id_formulario && it.fuente_id in version.datasets,
  );
  const newest = [
    ...new Map(own.toSorted((a, b) => a.version - b.version).map((it) => [datasetKey(it.nombre), it])).values(),
  ];
  const plan = new Plan(version, Object.fromEntries(newest.map((it) => [it.nombre, gridOf(it)])));
  return { plan, datasets: Object.fromEntries(newest.map((it) => [it.fuente_id, it.version])) };
}
