import { expect, test } from "vitest";
import shared from "../../../docs/expression-cases.json";
import { value } from "./evaluate";
import { Plan } from "./plan";
import { Sheet } from "./sheet";

/** The cases' form as the server would serve it, with a calculation at the top and one in each plot. */
function planOfCases() {
  const grupos = [];
  const served = (fields) =>
    [...fields].map(({ campos, config = {}, ...field }) => {
      if (campos)
        grupos.push({
          id_grupo: field.nombre_interno,
          campos: served(
            field.nombre_interno === "plots" ? [...campos, { nombre_interno: "inner", clase: "calc" }] : campos,
          ),
        });
      const logica = config.relevant ? { relevant: { op: "field", name: config.relevant.slice(2, -1) } } : {};
      return { ...field, logica, config: { ...config, id_group: field.nombre_interno } };
    });
  const campos = served([...shared.draft.paginas[0].campos, { nombre_interno: "outer", clase: "calc" }]);
  return new Plan({ ...shared.draft, paginas: [{ campos }], grupos });
}

test.each(shared.cases)("$expression", ({ tree, row, value: expected }) => {
  const plan = planOfCases();
  const { top } = new Sheet(plan, structuredClone(shared.answers), shared.filled_at_local, shared.filled_at_local);
  const [slot, where] = row
    ? [plan.byName.get("inner"), top.rows(plan.byName.get("plots"))[row - 1]]
    : [plan.byName.get("outer"), top];
  slot.rules = { expression: tree };
  expect(where.answer(slot), JSON.stringify(value({ row: where, slot }, tree))).toEqual(expected);
});
