// An entry on the device: a draft while it is filled in, and then a command in the outbox. It is never both, or neither.

import { locate } from "../filling/captures";
import type { Work } from "../filling/Filler";
import type { Plan, Version } from "../filling/plan";
import { localTime } from "../filling/scalar";
import type { Sheet } from "../filling/sheet";
import { api, newId, type Schema } from "../shared/api";
import { database, DURABLE } from "../shared/database";
import type { Item, Outbox } from "../shared/outbox";
import { Problem } from "../shared/problem";
import { device, type Me } from "../shared/session";

export interface Draft extends Work {
  id: string;
  owner: string;
  versionId: string;
  name: string;
  /** How many times it has been finished. */
  revision: number;
  savedAt: number;
}

export async function draftsOf(owner: string): Promise<Draft[]> {
  return ((await (await database()).getAllFromIndex("drafts", "owner", owner)) as Draft[]).sort(
    (a, b) => b.savedAt - a.savedAt,
  );
}

export async function save(draft: Draft): Promise<void> {
  const transaction = (await database()).transaction("drafts", "readwrite", DURABLE);
  await Promise.all([transaction.store.put({ ...draft, savedAt: Date.now() }), transaction.done]);
}

export async function discard({ id }: Draft): Promise<void> {
  await (await database()).delete("drafts", id);
}

const metadata = (plan: Plan, ...kinds: string[]) =>
  plan.pages.flat().filter((it) => kinds.includes(it.config.metadata ?? ""));

export function begin(user: Me, version: Version, plan: Plan, language: string): Draft {
  const filledAt = localTime();
  const known = {
    start: filledAt,
    starttime: filledAt,
    today: filledAt.slice(0, 10),
    deviceid: device(),
    username: user.nombre_usuario,
    email: user.email,
  };
  const answers = Object.fromEntries(
    Object.entries(known).flatMap(([kind, value]) => metadata(plan, kind).map((it) => [it.name, value])),
  );
  const spoken = version.idiomas.find((it) => it.toLowerCase().includes(`(${language})`)) ?? version.idiomas[0];
  return {
    id: newId(),
    owner: user.id,
    versionId: version.version_vigente.id_index_version,
    name: version.nombre,
    revision: 0,
    savedAt: Date.now(),
    answers,
    page: 0,
    filledAt,
    language: spoken,
  };
}

/** Where a form asks for the place by itself. It is added when it comes, and nothing waits for it. */
export function notePlace(plan: Plan, { answers }: Draft): void {
  const slots = metadata(plan, "start-geopoint", "background-geopoint").filter((it) => !answers[it.name]);
  if (slots.length)
    locate().then(
      (place) => slots.forEach((it) => (answers[it.name] = place)),
      () => undefined,
    );
}

export async function finish(
  outbox: Outbox<Draft>,
  draft: Draft,
  sheet: Sheet,
  datasets: Record<string, number>,
): Promise<void> {
  const { plan } = sheet;
  const fill_json = sheet.fill() as Record<string, Record<string, unknown>>;
  for (const { name, page } of metadata(plan, "end", "endtime"))
    fill_json[plan.version.paginas[page]!.id_pagina]![name] = localTime();
  const note = { ...draft, revision: draft.revision + 1 };
  const entry: Schema["NewEntry"] = {
    id: draft.id,
    form_id: plan.version.id_formulario,
    index_version_id: draft.versionId,
    filled_at_local: draft.filledAt,
    status: "ready_to_submit",
    client_revision: note.revision,
    idioma: draft.language,
    datasets,
    fill_json,
  };
  const call = { ...api.post("/forms/entries", {}, entry), headers: { "X-Device-Id": device() } };
  await outbox.add({ call, label: draft.name, about: draft.id, note }, (it) =>
    it.objectStore("drafts").delete(draft.id),
  );
  outbox.nudge();
}

/** Makes a finished entry a draft again, with the server's reasons beside their fields. */
export async function reopen(
  outbox: Outbox<Draft>,
  { seq, note, refusal }: Item<Draft>,
  version?: Version,
): Promise<void> {
  const faults = Object.entries(refusal ? new Problem(refusal).faults : {}).map(
    ([path, text]) => [path.split("."), text] as const,
  );
  const pages = version?.paginas.map((it) => it.id_pagina) ?? [];
  const pageOf = (path: string[]) => pages.findIndex((id) => path.includes(id));
  const refused = Object.fromEntries(
    faults.map(([path, text]) => [path.slice(path.indexOf(pages[pageOf(path)]!) + 1).join("."), text]),
  );
  const draft: Draft = { ...note!, refused, page: Math.max(0, pageOf(faults[0]?.[0] ?? [])) };
  await outbox.change((it) => Promise.all([it.objectStore("drafts").put(draft), it.objectStore("outbox").delete(seq)]));
}
