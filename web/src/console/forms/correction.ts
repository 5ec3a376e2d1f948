// Opening a stored entry in the form, so that only what the reviewer changes is changed.

import { type FormField, isAttachment, subexpressions, type Version } from "../../filling/plan";
import type { Answers } from "../../filling/sheet";
import type { Schema } from "../../shared/api";

function correctableField(field: Schema["TreeField"]): Schema["TreeField"] {
  // Attachments are the author's evidence, and are not offered for correction.
  if (isAttachment(field.clase)) {
    return { ...field, config: { ...field.config, hidden: true } };
  }
  // A result that read the collector's clock must not read the reviewer's.
  const { expression, ...otherRules } = field.logica ?? {};
  const parts = expression ? subexpressions(expression) : [];
  const readsClock = parts.some((part) => part.op === "call" && part.name === "now");
  return readsClock ? { ...field, logica: otherRules } : field;
}

export function correctableVersion(version: Version): Version {
  const adapt = <T extends { campos: Schema["TreeField"][] }>(section: T) => ({
    ...section,
    campos: section.campos.map(correctableField),
  });
  return {
    ...version,
    // Gives it another cache key in `WithPlan` than the unmodified version has.
    version_vigente: { ...version.version_vigente, fecha_creacion: "" },
    paginas: version.paginas.map(adapt),
    grupos: version.grupos.map(adapt),
  };
}

/** A copy in which what is missing is cleared, so that no default or first row takes its place. */
export function withBlanksCleared(fields: FormField[], answers: Answers): Answers {
  const copy = structuredClone(answers);
  for (const field of fields) {
    const answer = Object.hasOwn(copy, field.name) ? copy[field.name] : null;
    if (field.class === "group") {
      const rows = (answer ?? []) as Answers[];
      copy[field.name] = rows.map((row) => withBlanksCleared(field.children, row));
    } else {
      copy[field.name] = answer;
    }
  }
  return copy;
}
