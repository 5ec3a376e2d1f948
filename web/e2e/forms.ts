// Making forms for a test, and reading their entries.

import { execFileSync } from "node:child_process";

export const field = (name, clase, config = {}, more = {}) => ({
  nombre_interno: name.toLowerCase().replaceAll(" ", "_"),
  etiqueta: name,
  clase,
  config,
  ...more,
});

export async function entriesOf(stack, form) {
  const page = await stack.call("GET", `/forms/entries?form_id=${form.id_formulario}`);
  return page.entries;
}

export function workbook(sheets) {
  const script = `import json, sys, openpyxl
book = openpyxl.Workbook(write_only=True)
for name, rows in json.load(sys.stdin).items():
    sheet = book.create_sheet(name)
    for row in rows:
        sheet.append(row)
book.save(sys.stdout.buffer)`;
  return execFileSync(`${import.meta.dirname}/../../target/python/bin/python`, ["-c", script], {
    input: JSON.stringify(sheets),
  });
}
