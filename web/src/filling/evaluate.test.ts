import { expect, test } from "vitest";
import shared from "../../../docs/expression-cases.json";
import { FormPlan } from "./plan";
import { AnswerSheet } from "./sheet";

/**
 * The cases' form as the server would serve it, with the calculation at the top or in each plot.
 */
function planOf({ tree, row }) {
  const grupos = [];
  const result = { nombre_interno: "result", clase: "calc", logica: { expression: tree } };
  const served = (fields, hasResult) => {
    const all = hasResult ? [...fields, result] : fields;
    return all.map(({ campos, config = {}, ...field }) => {
      const name = field.nombre_interno;
      if (campos) {
        grupos.push({ id_grupo: name, campos: served(campos, row && name === "plots") });
      }
      const logica = config.relevant
        ? { relevant: { op: "field", name: config.relevant.slice(2, -1) } }
        : {};
      return { logica, ...field, config: { ...config, id_group: name } };
    });
  };
  const campos = served(shared.draft.paginas[0].campos, !row);
  return new FormPlan({ ...shared.draft, paginas: [{ campos }], grupos });
}

test.each(shared.cases)("$expression", (testCase) => {
  const plan = planOf(testCase);
  const { root } = new AnswerSheet(
    plan,
    structuredClone(shared.answers),
    shared.filled_at_local,
    shared.filled_at_local,
  );
  const row = testCase.row ? root.rows(plan.byName.get("plots"))[testCase.row - 1] : root;
  expect(row.answer(plan.byName.get("result"))).toEqual(testCase.value);
});
