// What `${last-saved#name}` reads: the answers of the entry that this user last finished or closed.

import { type FormField, type FormPlan, subexpressions } from "../filling/plan";
import type { Answers, AnswerSheet } from "../filling/sheet";
import { readCache, writeCache } from "../shared/database";

const keyOf = (userId: string, plan: FormPlan) =>
  `last-saved ${userId} ${plan.version.id_formulario}`;

/** The fields that the form asks for, or for one in a repeat, the outermost repeat. */
function rememberedFields(plan: FormPlan): FormField[] {
  const rules = [...plan.byName.values()].flatMap((field) => Object.values(field.rules));
  const remembered = new Set<FormField>();
  for (const part of rules.flatMap(subexpressions)) {
    const argument = part.op === "call" && part.name === "last-saved" ? part.args[0] : undefined;
    const field = argument?.op === "text" ? plan.byName.get(argument.value) : undefined;
    if (field) {
      remembered.add(field.groups[0] ?? field);
    }
  }
  return [...remembered];
}

export function readLastSaved(userId: string, plan: FormPlan): Promise<Answers | undefined> {
  return readCache<Answers>(keyOf(userId, plan));
}

/** These answers outlive their entry on the device, so only those that the form reads are kept. */
export async function writeLastSaved(userId: string, { plan, root }: AnswerSheet): Promise<void> {
  const fields = rememberedFields(plan);
  if (fields.length > 0) {
    await writeCache(keyOf(userId, plan), root.collect(fields));
  }
}
