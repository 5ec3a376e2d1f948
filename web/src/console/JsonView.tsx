export function JsonView({ value }: { value: unknown }) {
  const text = typeof value === "string" ? value : JSON.stringify(value ?? undefined, null, 2);
  return <pre className="data">{text ?? "—"}</pre>;
}
