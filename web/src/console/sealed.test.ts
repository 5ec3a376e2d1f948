import { expect, test } from "vitest";
import { language } from "../shared/i18n";
import { actorName } from "./actorName";
import { labelSealed, labelSealedChange } from "./sealed";

const ciphertext = (byte) => Buffer.alloc(28, byte).toString("base64");
const sealed = { subject: "0198c1de-7a00-7000-8000-000000000001", sealed: ciphertext(1) };

test("a sealed value is labelled at any depth, in the reader's language", () => {
  language.set("en");
  expect(labelSealed({ diners: [{ name: sealed, seat: 1 }] })).toEqual({
    diners: [{ name: "[sealed]", seat: 1 }],
  });
  language.set("es");
  expect(labelSealed(sealed)).toBe("[cifrado]");
});

test("a change from one ciphertext to another shows neither", () => {
  language.set("en");
  const change = { path: "answers.name.sealed", before: ciphertext(1), after: ciphertext(2) };
  expect(labelSealedChange(change)).toEqual({
    path: "answers.name",
    before: "[sealed]",
    after: "[sealed]",
  });
});

test("answers to questions named subject and sealed are shown", () => {
  const answers = { subject: "Well 4", sealed: "yes" };
  const change = { path: "answers.sealed", before: "no", after: "yes" };
  expect(labelSealed(answers)).toEqual(answers);
  expect(labelSealedChange(change)).toEqual(change);
});

test("the note after an actor's name is translated", () => {
  language.set("pt");
  expect(actorName({ actor_name: "Ana (by login code)" })).toBe("Ana (com código de acesso)");
});
