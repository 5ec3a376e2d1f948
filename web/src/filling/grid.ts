import type { Schema } from "../shared/api";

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
    return exact >= 0
      ? exact
      : this.columns.findIndex((column) => column.toLowerCase() === name.toLowerCase());
  }

  cell(row: number, column: string): string {
    return this.rows[row]?.[this.column(column)] ?? "";
  }

  /** A row's label, or its picture, in a language where it has been translated. */
  translated(row: number, column: string, language?: string): string {
    return this.cell(row, `${column}::${language}`) || this.cell(row, column);
  }

  rowsWith(name: string, value: string): number[] {
    const column = this.column(name);
    if (column < 0) {
      return [];
    }
    if (!this.indexes.has(column)) {
      this.indexes.set(column, this.buildIndex(column));
    }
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
