// A field's label, help and messages, translated and with answers filled in.

import type { TextKey } from "./display";
import { interpolate } from "./evaluate";
import type { FormField } from "./plan";
import type { Row } from "./sheet";

/**
 * Removes the HTML and Markdown that XLSForm labels may contain. The result is rendered as text.
 */
export function stripMarkup(label: string): string {
  return label
    .replace(/<br\s*\/?>/gi, "\n")
    .replace(/<\/?(span|b|i|u|p|em|strong|font|div|sup|sub|h\d)\b[^>]*>|\*\*|^#+\s*/gim, "")
    .trim();
}

export function fieldText(row: Row, field: FormField, key: TextKey, language?: string): string {
  const originals = {
    label: field.definition.etiqueta,
    help: field.definition.ayuda,
    guidance: field.config.guidance,
    constraint_message: field.config.constraint_message,
    required_message: field.config.required_message,
  };
  const translated = field.config.translations?.[language ?? ""]?.[key];
  const template = stripMarkup(translated ?? originals[key] ?? "");
  return interpolate({ row, field }, template);
}
