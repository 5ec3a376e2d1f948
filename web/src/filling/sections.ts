// The groups that do not repeat. Pages are flat, and each field names the sections around it.

import { type DisplayConfig, type MediaNames, mediaOf } from "./display";
import { interpolate } from "./evaluate";
import { stripMarkup } from "./labels";
import type { FormField } from "./plan";
import type { Row } from "./sheet";

/** Neighbouring fields that are in one section, or one field that is in none. */
export interface Run {
  sectionKey?: string;
  fields: FormField[];
}

/** A version with no `xlsform` has only the innermost label, which then serves as the key. */
function keysAround(row: Row, { config }: FormField): string[] {
  if (row.sheet.plan.version.xlsform) {
    return config.sections ?? [];
  }
  return config.section ? [config.section] : [];
}

export function runsAt(depth: number, row: Row, fields: FormField[]): Run[] {
  const runs: Run[] = [];
  for (const field of fields) {
    const sectionKey = keysAround(row, field)[depth];
    const last = runs.at(-1);
    if (sectionKey !== undefined && last?.sectionKey === sectionKey) {
      last.fields.push(field);
    } else {
      runs.push({ sectionKey, fields: [field] });
    }
  }
  return runs;
}

export function headingOf(
  row: Row,
  { sectionKey = "", fields }: Run,
  language?: string,
): { label: string; media: MediaNames } {
  const { xlsform } = row.sheet.plan.version;
  const section = xlsform?.sections?.[sectionKey];
  const config: DisplayConfig = section?.config ?? {};
  const original = xlsform ? section?.label : sectionKey;
  const template = config.translations?.[language ?? ""]?.label ?? original ?? "";
  const label = interpolate({ row, field: fields[0]! }, stripMarkup(template));
  return { label, media: mediaOf(config, language) };
}
