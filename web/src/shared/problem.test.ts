import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BY_CODE } from "./problemTexts";

/** Variants that hold another refusal, and use its code. */
const WRAPPERS = ["other", "product"];

test("every code that the server can refuse with has a translation", () => {
  const source = globSync("../{api,auth,domain}/{core/src,src}/**/*.rs")
    .map((path) => readFileSync(path, "utf8"))
    .join("");
  const enums = source.match(/pub enum Refusal \{.*?\n\}/gs).join("\n");
  // A variant that strum renames uses the code of another.
  const variants = enums.matchAll(/(?<!#\[strum\(serialize.*\n)^ {4}([A-Z]\w+)/gm);
  const named = source.matchAll(/(?:StatusCode::[A-Z_]+,|unavailable\()\s*"([a-z_]+)"/g);
  const snakeCase = (name) => name.replace(/\B[A-Z]/g, "_$&").toLowerCase();
  const codes = [...variants, ...named].map(([, name]) => snakeCase(name));
  expect(codes.length).toBeGreaterThan(40);
  const untranslated = codes.filter((code) => !(code in BY_CODE) && !WRAPPERS.includes(code));
  expect(untranslated).toEqual([]);
});
