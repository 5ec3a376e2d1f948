export function saveFile(content: Blob | object, name: string): void {
  const blob = content instanceof Blob ? content : new Blob([JSON.stringify(content, null, 2)]);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
