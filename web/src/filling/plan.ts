// A form's version, ready to be filled in: its fields as a tree, and its lists and datasets with indexes.

import type { Schema } from "../shared/api";

export type Version = Schema["FormTree"] & { grupos: Schema["TreeGroup"][] };
export type Expression = Schema["Expression"];
export type Rule = "expression" | "relevant" | "constraint" | "required_if" | "choice_filter" | "count" | "initial";

export interface Config {
  min?: number;
  max?: number;
  max_length?: number;
  unit?: string;
  integer?: boolean;
  items?: (string | number)[];
  list?: string;
  dataset?: { nombre?: string; key_column?: string; label_column?: string };
  id_group?: string;
  hidden?: boolean;
  read_only?: boolean;
  ranked?: boolean;
  barcode?: boolean;
  metadata?: string;
  appearance?: string;
  accept?: string;
  section?: string;
  trigger?: string;
  constraint_message?: string;
  required_message?: string;
  translations?: Record<string, Record<string, string | undefined> | undefined>;
}

export interface Slot {
  name: string;
  field: Schema["TreeField"];
  class: Schema["Class"];
  config: Config;
  rules: Partial<Record<Rule, Expression>>;
  page: number;
  /** The groups that it is in, from the outermost. */
  groups: Slot[];
  children: Slot[];
}

export class Grid {
  private indexes = new Map<number, Map<string, number[]>>();
  readonly columns: string[];
  readonly rows: string[][];

  constructor({ columns, rows }: Schema["Grid"]) {
    [this.columns, this.rows] = [columns, rows];
  }

  /** By its name, or failing that, by its name in another letter case. */
  column(name: string): number {
    const exact = this.columns.indexOf(name);
    return exact >= 0 ? exact : this.columns.findIndex((it) => it.toLowerCase() === name.toLowerCase());
  }

  cell(row: number, column: string): string {
    return this.rows[row]?.[this.column(column)] ?? "";
  }

  rowsWith(name: string, value: string): number[] {
    const column = this.column(name);
    if (!this.indexes.has(column)) {
      const index = new Map<string, number[]>();
      if (column >= 0)
        this.rows.forEach(({ [column]: cell = "" }, n) => index.get(cell)?.push(n) ?? index.set(cell, [n]));
      this.indexes.set(column, index);
    }
    return this.indexes.get(column)!.get(value) ?? [];
  }
}

/** `fincas.csv` and `Fincas` are one dataset. */
export const datasetKey = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/\.(csv|tsv|xlsx?|xml|geojson)$/, "");

export function parts(expression: Expression): Expression[] {
  const inner =
    expression.op === "call"
      ? expression.args
      : [...("of" in expression ? [expression.of] : []), ...("test" in expression ? [expression.test] : [])];
  return [expression, ...inner.flatMap(parts)];
}

export class Plan {
  readonly byName = new Map<string, Slot>();
  readonly pages: Slot[][];
  private lists: Map<string, Grid>;
  private datasets: Map<string, Grid>;

  constructor(
    readonly version: Version,
    datasets: Record<string, Schema["Grid"]> = {},
  ) {
    const add = (fields: Schema["TreeField"][], page: number, groups: Slot[]): Slot[] =>
      fields.map((field) => {
        const slot: Slot = {
          name: field.nombre_interno,
          field,
          class: field.clase,
          config: field.config,
          rules: field.logica ?? {},
          page,
          groups,
          children: [],
        };
        this.byName.set(slot.name, slot);
        const group = version.grupos.find((it) => slot.class === "group" && it.id_grupo === slot.config.id_group);
        slot.children = add(group?.campos ?? [], page, [...groups, slot]);
        return slot;
      });
    this.pages = version.paginas.map((page, n) => add(page.campos, n, []));
    this.lists = new Map(Object.entries(version.listas).map(([name, grid]) => [name, new Grid(grid)]));
    this.datasets = new Map(Object.entries(datasets).map(([name, grid]) => [datasetKey(name), new Grid(grid)]));
  }

  list(name: string): Grid | undefined {
    return this.lists.get(name) ?? this.datasets.get(datasetKey(name));
  }

  /** Where a field's choices come from. Nothing for one that has only `items`, or whose dataset is missing. */
  source({ config: { dataset, list } }: Slot): { grid: Grid; key: string; label: string } | undefined {
    const grid = dataset ? this.datasets.get(datasetKey(dataset.nombre ?? "")) : this.list(list ?? "");
    const usual = (name: string, place: number) =>
      grid?.columns[grid.column(name) < 0 ? place : grid.column(name)] ?? grid?.columns[0] ?? "";
    return (
      grid && { grid, key: dataset?.key_column ?? usual("name", 0), label: dataset?.label_column ?? usual("label", 1) }
    );
  }
}
