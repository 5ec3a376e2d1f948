import { globSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { BY_CODE } from "./problemTexts";

test("every code that the server can refuse with has a translation", () => {
  const source = globSync("../{api,auth,domain}/src/**/*.rs")
    .map((path) => readFileSync(path, "utf8"))
    .join("");
  const [refusalEnum] = source.match(/pub enum Refusal \{.*?\n\}/s);
  const variants = refusalEnum.matchAll(/^ {4}([A-Z]\w+)/gm);
  const named = source.matchAll(/(?:StatusCode::[A-Z_]+,|unavailable\()\s*"([a-z_]+)"/g);
  const snakeCase = (name) => name.replace(/\B[A-Z]/g, "_$&").toLowerCase();
  const codes = [...variants, ...named].map(([, name]) => snakeCase(name));
  expect(codes.length).toBeGreaterThan(40);
  expect(codes.filter((code) => !(code in BY_CODE))).toEqual([]);
});
