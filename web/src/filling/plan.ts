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

/** `firm` is the API's name for a signature. */
export function isAttachment(fieldClass: Schema["Class"]): boolean {
  return ["firm", "photo", "file"].includes(fieldClass);
}

export class Grid {
  private indexes = new Map<number, Map<string, number[]>>();
  readonly columns: string[];
  readonly rows: string[][];

  constructor({ columns, rows }: Schema["Grid"]) {
    this.columns = columns;
    this.rows = rows;
  }

  /** A column's index, or -1. An exact match wins over one that differs in letter case. */
  column(name: string): number {
    const exact = this.columns.indexOf(name);
    return exact >= 0 ? exact : this.columns.findIndex((it) => it.toLowerCase() === name.toLowerCase());
  }

  cell(row: number, column: string): string {
    return this.rows[row]?.[this.column(column)] ?? "";
  }

  rowsWith(name: string, value: string): number[] {
    const column = this.column(name);
    if (column < 0) return [];
    if (!this.indexes.has(column)) this.indexes.set(column, this.buildIndex(column));
    return this.indexes.get(column)!.get(value) ?? [];
  }

  /** The `resultColumn` cell of the first row whose `keyColumn` is `key`, or empty text. */
  lookUp(keyColumn: string, key: string, resultColumn: string): string {
    const [row] = this.rowsWith(keyColumn, key);
    return row === undefined ? "" : this.cell(row, resultColumn);
  }

  private buildIndex(column: number): Map<string, number[]> {
    const rowsByValue = new Map<string, number[]>();
    for (const [row, cells] of this.rows.entries()) {
      const value = cells[column] ?? "";
      const rows = rowsByValue.get(value) ?? [];
      rows.push(row);
      rowsByValue.set(value, rows);
    }
    return rowsByValue;
  }
}

/** `fincas.csv` and `Fincas` are one dataset. */
export const datasetKey = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/\.(csv|tsv|xlsx?|xml|geojson)$/, "");

/** The expression and all those nested in it. */
export function parts(expression: Expression): Expression[] {
  const children: Expression[] = [];
  if (expression.op === "call") children.push(...expression.args);
  if ("of" in expression) children.push(expression.of);
  if ("test" in expression) children.push(expression.test);
  return [expression, ...children.flatMap(parts)];
}

interface ChoiceSource {
  grid: Grid;
  /** The name of the column that holds each choice's value. */
  key: string;
  /** The name of the column that holds each choice's label. */
  label: string;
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
        if (slot.class === "group") {
          const group = version.grupos.find((group) => group.id_grupo === slot.config.id_group);
          slot.children = add(group?.campos ?? [], page, [...groups, slot]);
        }
        return slot;
      });
    this.pages = version.paginas.map((page, n) => add(page.campos, n, []));
    this.lists = new Map(Object.entries(version.listas).map(([name, grid]) => [name, new Grid(grid)]));
    this.datasets = new Map(Object.entries(datasets).map(([name, grid]) => [datasetKey(name), new Grid(grid)]));
  }

  list(name: string): Grid | undefined {
    return this.lists.get(name) ?? this.datasets.get(datasetKey(name));
  }

  /** Where a field's choices come from. `undefined` if it has only `items` or its dataset is missing. */
  source(slot: Slot): ChoiceSource | undefined {
    const { dataset, list } = slot.config;
    const grid = dataset ? this.datasets.get(datasetKey(dataset.nombre ?? "")) : this.list(list ?? "");
    if (!grid) return undefined;

    const defaultColumn = (name: string, fallbackIndex: number) => {
      const index = grid.column(name);
      return grid.columns[index < 0 ? fallbackIndex : index] ?? grid.columns[0] ?? "";
    };
    return {
      grid,
      key: dataset?.key_column ?? defaultColumn("name", 0),
      label: dataset?.label_column ?? defaultColumn("label", 1),
    };
  }
}
