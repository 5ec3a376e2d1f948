import { labelSealed } from "./sealed";

export function JsonView({ value }: { value: unknown }) {
  const shown = labelSealed(value);
  const text = typeof shown === "string" ? shown : JSON.stringify(shown ?? undefined, null, 2);
  return <pre className="data">{text ?? "—"}</pre>;
}
