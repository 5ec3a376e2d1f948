// A form's version, ready to be filled in: its fields as a tree, and its lists and datasets with
// indexes.

import type { Schema } from "../shared/api";
import type { DisplayConfig } from "./display";
import { Grid } from "./grid";

export type Version = Schema["FormTree"] & { grupos: Schema["TreeGroup"][] };
export type Expression = Schema["Expression"];
export type Rule =
  | "expression"
  | "relevant"
  | "constraint"
  | "required_if"
  | "choice_filter"
  | "count"
  | "initial"
  | "on_trigger"
  | "choice_source"
  | "shuffle_seed";

export interface Config extends DisplayConfig {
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
  trigger?: string;
  shuffled?: boolean;
  checks_geometry?: boolean;
  /** With `search()`: the list whose numbered rows are more choices. */
  search_list?: string;
  constraint_message?: string;
  required_message?: string;
}

export interface FormField {
  name: string;
  definition: Schema["TreeField"];
  class: Schema["Class"];
  config: Config;
  rules: Partial<Record<Rule, Expression>>;
  page: number;
  /** The groups that it is in, from the outermost. */
  groups: FormField[];
  children: FormField[];
}

/** `firm` is the API's name for a signature. */
export function isAttachment(fieldClass: Schema["Class"]): boolean {
  return ["firm", "photo", "file"].includes(fieldClass);
}

/** `fincas.csv` and `Fincas` are one dataset. */
export const datasetKey = (name: string): string =>
  name
    .trim()
    .toLowerCase()
    .replace(/\.(csv|tsv|xlsx?|xml|geojson)$/, "");

/** The expression and all those nested in it. */
export function subexpressions(expression: Expression): Expression[] {
  const children: Expression[] = [];
  if (expression.op === "call") {
    children.push(...expression.args);
  }
  if ("of" in expression) {
    children.push(expression.of);
  }
  if ("test" in expression) {
    children.push(expression.test);
  }
  return [expression, ...children.flatMap(subexpressions)];
}

interface ChoiceSource {
  grid: Grid;
  /** The name of the column that holds each choice's value. */
  key: string;
  /** The name of the column that holds each choice's label. */
  label: string;
}

export class FormPlan {
  readonly byName = new Map<string, FormField>();
  readonly pages: FormField[][];
  /** Whether it came from an XLSForm, and so means what it does in ODK Collect. */
  readonly followsOdk: boolean;
  private lists: Map<string, Grid>;
  private datasets: Map<string, Grid>;

  constructor(
    readonly version: Version,
    datasets: Record<string, Schema["Grid"]> = {},
  ) {
    this.followsOdk = !!version.xlsform;
    const add = (
      definitions: Schema["TreeField"][],
      page: number,
      groups: FormField[],
    ): FormField[] =>
      definitions.map((definition) => {
        const field: FormField = {
          name: definition.nombre_interno,
          definition,
          class: definition.clase,
          config: definition.config,
          rules: definition.logica ?? {},
          page,
          groups,
          children: [],
        };
        this.byName.set(field.name, field);
        if (field.class === "group") {
          const group = version.grupos.find((group) => group.id_grupo === field.config.id_group);
          field.children = add(group?.campos ?? [], page, [...groups, field]);
        }
        return field;
      });
    this.pages = version.paginas.map((page, index) => add(page.campos, index, []));
    this.lists = new Map(
      Object.entries(version.listas).map(([name, grid]) => [name, new Grid(grid)]),
    );
    this.datasets = new Map(
      Object.entries(datasets).map(([name, grid]) => [datasetKey(name), new Grid(grid)]),
    );
  }

  list(name: string): Grid | undefined {
    return this.lists.get(name) ?? this.datasets.get(datasetKey(name));
  }

  /**
   * Where a field's choices come from. `undefined` if it has only `items` or its dataset is
   * missing.
   */
  source(field: FormField): ChoiceSource | undefined {
    const { dataset, list } = field.config;
    const grid = dataset
      ? this.datasets.get(datasetKey(dataset.nombre ?? ""))
      : this.list(list ?? "");
    if (!grid) {
      return undefined;
    }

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
