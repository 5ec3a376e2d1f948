// Does in the field app's engine what JavaRosa did, for app/tests/suite/agreement.rs. It reads
// `fillings.json` in the folder FILLINGS, and writes `replayed.json` beside it.
import { readFileSync, writeFileSync } from "node:fs";
import { setAnswer } from "../src/filling/changes";
import { availableChoices } from "../src/filling/choices";
import { FormPlan } from "../src/filling/plan";
import { toAnswer } from "../src/filling/results";
import { localTime } from "../src/filling/scalar";
import { AnswerSheet } from "../src/filling/sheet";

/** A path is a list of names, each with its position from 1. */
function locate(sheet, path) {
  let row = sheet.root;
  for (const [name, position] of path.slice(0, -1)) {
    const group = sheet.plan.byName.get(name);
    row = group ? row?.rows(group)[position - 1] : row;
  }
  return { row, field: sheet.plan.byName.get(path.at(-1)[0]) };
}

function replay({ version, steps }) {
  let sheet = new AnswerSheet(new FormPlan(version), {}, localTime());
  const differences = [];
  for (const { action, path, value } of steps) {
    sheet = sheet.again();
    const { row, field } = locate(sheet, path);
    const differs = (what) => differences.push(`${path.join(" ")}: ${what}`);

    if (!row || row.isHidden(field)) {
      differs("is not shown");
    } else if (action === "add") {
      setAnswer(row, field, [...row.rows(field).map((child) => child.given), {}]);
    } else if (action === "shown") {
      const offered = availableChoices(row, field)
        .map((choice) => choice.value)
        .join(" ");
      if (offered !== value) {
        differs(`offers ${offered}`);
      }
    } else {
      const trial = new AnswerSheet(sheet.plan, structuredClone(sheet.root.given), sheet.filledAt);
      const tried = locate(trial, path).row;
      tried.given[field.name] = toAnswer(field, value);
      const isAllowed = locate(trial.again(), path).row.test(field, "constraint") !== false;
      if (isAllowed !== (action === "answer")) {
        differs(`judges ${value} otherwise`);
      }
      if (action === "answer") {
        setAnswer(row, field, toAnswer(field, value));
      }
    }
  }
  return { differences, answers: Object.assign({}, ...Object.values(sheet.again().toFillJson())) };
}

const folder = process.env.FILLINGS;
const fillings = JSON.parse(readFileSync(`${folder}/fillings.json`, "utf8"));
writeFileSync(`${folder}/replayed.json`, JSON.stringify(fillings.map(replay)));
