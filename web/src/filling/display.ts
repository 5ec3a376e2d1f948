// The keys of a field's or a section's `config` that say how it is shown.

export const MEDIA_KINDS = ["image", "big-image", "audio", "video"] as const;

/** The names of a label's files, among the form's media. */
export type MediaNames = Partial<Record<(typeof MEDIA_KINDS)[number], string>>;

export type TextKey = "label" | "help" | "guidance" | "constraint_message" | "required_message";
type Translation = Partial<Record<TextKey, string>> & { media?: MediaNames };

export interface DisplayConfig {
  appearance?: string;
  guidance?: string;
  media?: MediaNames;
  translations?: Record<string, Translation | undefined>;
  /** The keys in `xlsform.sections` of the groups around it, from the outermost. */
  sections?: string[];
  /** The innermost group's label, for a version that has no `xlsform`. */
  section?: string;
  /** The height of a text box, in lines. */
  rows?: number;
  accept?: string;
  /** The longer side of a photo. */
  max_pixels?: number;
  /** In metres: a location this good is taken at once. */
  capture_accuracy?: number;
  /** In metres: a location worse than this gets a warning. */
  warning_accuracy?: number;
  geometry?: "geotrace" | "geoshape";
  range?: boolean;
  step?: number;
  descending?: boolean;
}

/** `search(...)` is a source of choices, and its arguments are no appearances. */
export function appearancesOf({ appearance = "" }: DisplayConfig): string[] {
  const [words = ""] = appearance.split("search(");
  return words.split(/\s+/);
}

export function hasAppearance(config: DisplayConfig, ...wanted: string[]): boolean {
  return appearancesOf(config).some((word) => wanted.includes(word));
}

export function mediaOf(config: DisplayConfig, language?: string): MediaNames {
  return { ...config.media, ...config.translations?.[language ?? ""]?.media };
}
