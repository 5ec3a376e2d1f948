// An entry on the device is a draft while it is filled in, and then a command in the outbox. It
// moves between the two in one transaction, so it cannot be lost or duplicated.

import { announcementsIn } from "../filling/files";
import type { FillState } from "../filling/FormFiller";
import { locate, type Point } from "../filling/location";
import type { FormPlan, Version } from "../filling/plan";
import { localTime, toScalar, toText } from "../filling/scalar";
import type { Answers, AnswerSheet } from "../filling/sheet";
import { api, type Schema } from "../shared/api";
import { database, DURABLE } from "../shared/database";
import { joinDetails } from "../shared/format";
import { newId } from "../shared/ids";
import type { Outbox, OutboxItem } from "../shared/outbox";
import { Problem } from "../shared/problem";
import { getDeviceId, type Me } from "../shared/session";
import { uploadOf } from "./attachments";
import { readLastSaved } from "./lastSaved";

/** Stored in IndexedDB, so its fields must keep their names. */
export interface Draft extends FillState {
  id: string;
  owner: string;
  versionId: string;
  name: string;
  /** How many times it has been finished. */
  revision: number;
  savedAt: number;
  /** The result of the form's `instance_name`. */
  instanceName?: string;
  /** What `last-saved` read when the entry was begun. */
  lastSaved?: Answers;
}

export function titleOf({ instanceName, name }: Draft): string {
  return joinDetails([instanceName, name]);
}

export async function draftsOf(owner: string): Promise<Draft[]> {
  const db = await database();
  const drafts = (await db.getAllFromIndex("drafts", "owner", owner)) as Draft[];
  return drafts.sort((a, b) => b.savedAt - a.savedAt);
}

export async function saveDraft(draft: Draft): Promise<void> {
  const db = await database();
  const transaction = db.transaction("drafts", "readwrite", DURABLE);
  await Promise.all([transaction.store.put({ ...draft, savedAt: Date.now() }), transaction.done]);
}

export async function deleteDraft({ id }: Draft): Promise<void> {
  const db = await database();
  await db.delete("drafts", id);
}

const metadataFields = (plan: FormPlan, ...kinds: string[]) =>
  plan.pages.flat().filter((field) => kinds.includes(field.config.metadata ?? ""));

export function instanceNameOf({ plan, root }: AnswerSheet): string | undefined {
  const [field] = metadataFields(plan, "instance_name");
  return field && toText(toScalar(root.answer(field))).trim();
}

export async function createDraft(user: Me, plan: FormPlan, language: string): Promise<Draft> {
  const { version } = plan;
  const lastSaved = await readLastSaved(user.id, plan);
  const filledAt = localTime();
  const valuesByKind = {
    start: filledAt,
    starttime: filledAt,
    today: filledAt.slice(0, 10),
    deviceid: getDeviceId(),
    username: user.nombre_usuario,
    email: user.email,
  };
  const entries = Object.entries(valuesByKind).flatMap(([kind, value]) =>
    metadataFields(plan, kind).map((field) => [field.name, value]),
  );
  const answers = Object.fromEntries(entries);
  // XLSForm names its languages as in `Español (es)`.
  const formLanguage =
    version.idiomas.find((name) => name.toLowerCase().includes(`(${language})`)) ??
    version.idiomas[0];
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
    language: formLanguage,
    lastSaved,
  };
}

/** Fills in the location fields that wait for no trigger. Without a GPS fix they stay empty. */
export function captureLocation(plan: FormPlan, { answers }: Draft): void {
  const fields = metadataFields(plan, "start-geopoint", "background-geopoint").filter(
    (field) => !field.config.trigger && !answers[field.name],
  );
  if (!fields.length) {
    return;
  }
  const record = (point: Point) => {
    for (const field of fields) {
      answers[field.name] = point;
    }
  };
  locate().then(record, () => undefined);
}

export async function finishDraft(
  outbox: Outbox<Draft>,
  draft: Draft,
  sheet: AnswerSheet,
  datasets: Record<string, number>,
): Promise<void> {
  const { plan } = sheet;
  // Calculations may read the end time, so it is an answer before they are made for the last time.
  for (const { name } of metadataFields(plan, "end", "endtime")) {
    draft.answers[name] = sheet.now;
  }
  const finished = sheet.again();
  const fill_json = finished.toFillJson();
  const uploads = announcementsIn(fill_json).map((file) => uploadOf(draft.id, file));
  const note = { ...draft, revision: draft.revision + 1, instanceName: instanceNameOf(finished) };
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
  const call = {
    ...api.post("/forms/entries", {}, entry),
    headers: { "X-Device-Id": getDeviceId() },
  };
  const command = { call, label: titleOf(note), about: draft.id, note, uploads };
  await outbox.add(command, (transaction) => transaction.objectStore("drafts").delete(draft.id));
  outbox.drainIfAutomatic();
}

/** Makes a finished entry a draft again, with the server's reasons beside their fields. */
export async function reopenEntry(
  outbox: Outbox<Draft>,
  { seq, note, refusal }: OutboxItem<Draft>,
  version?: Version,
): Promise<void> {
  const errors = refusal ? new Problem(refusal).fieldErrors : {};
  const pageIds = version?.paginas.map((page) => page.id_pagina) ?? [];
  // The server's paths include the page's id, and the form's paths start after it.
  const located = Object.entries(errors).map(([serverPath, message]) => {
    const segments = serverPath.split(".");
    const page = pageIds.findIndex((id) => segments.includes(id));
    const start = page < 0 ? 0 : segments.indexOf(pageIds[page]!) + 1;
    return { page, path: segments.slice(start).join("."), message };
  });
  const refused = Object.fromEntries(located.map(({ path, message }) => [path, message]));
  const page = Math.max(0, located[0]?.page ?? 0);
  const draft: Draft = { ...note!, refused, page };

  await outbox.change((transaction) => {
    const putDraft = transaction.objectStore("drafts").put(draft);
    const deleteCommand = transaction.objectStore("outbox").delete(seq);
    return Promise.all([putDraft, deleteCommand]);
  });
}
