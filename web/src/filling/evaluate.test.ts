import { expect, test } from "vitest";
import shared from "../../../docs/expression-cases.json";
import { Plan } from "./plan";
import { Sheet } from "./sheet";

/** The cases' form as the server would serve it, with the calculation at the top or in each plot. */
function planOf({ tree, row }) {
  const grupos = [];
  const result = { nombre_interno: "result", clase: "calc", logica: { expression: tree } };
  const served = (fields, hasResult) => {
    const all = hasResult ? [...fields, result] : fields;
    return all.map(({ campos, config = {}, ...field }) => {
      const name = field.nombre_interno;
      if (campos) grupos.push({ id_grupo: name, campos: served(campos, row && name === "plots") });
      const logica = config.relevant ? { relevant: { op: "field", name: config.relevant.slice(2, -1) } } : {};
      return { logica, ...field, config: { ...config, id_group: name } };
    });
  };
  const campos = served(shared.draft.paginas[0].campos, !row);
  return new Plan({ ...shared.draft, paginas: [{ campos }], grupos });
}

test.each(shared.cases)("$expression", (testCase) => {
  const plan = planOf(testCase);
  const { top } = new Sheet(plan, structuredClone(shared.answers), shared.filled_at_local, shared.filled_at_local);
  const row = testCase.row ? top.rows(plan.byName.get("plots"))[testCase.row - 1] : top;
  expect(row.answer(plan.byName.get("result"))).toEqual(testCase.value);
});
