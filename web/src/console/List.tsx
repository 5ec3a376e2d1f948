// Tables of rows, paged in the browser or by the server.

import { Button, Card, Group, Pagination, Stack, Table, VisuallyHidden } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { commonText, texts } from "../shared/i18n";
import { Search } from "../shared/inputs";
import type { Query } from "../shared/queries";
import { matchesSearch } from "../shared/search";
import { Empty, Loaded } from "../shared/status";

export const t = texts({
  actions: ["Acciones", "Actions", "Ações"],
  what: ["Qué", "What", "O quê"],
  before: ["Antes", "Before", "Antes"],
  after: ["Después", "After", "Depois"],
  same: ["Sin cambios.", "No changes.", "Sem mudanças."],
});
const PAGE_SIZE = 25;

export type Column<R> = [heading: string, cell: (row: R) => ReactNode, align?: "right"];

interface ListProps<R> {
  rows: R[] | Query<R[]>;
  columns: Column<R>[];
  actions?: (row: R) => ReactNode;
  /** The text that a search looks in. */
  searchIn?: (row: R) => (string | null | undefined)[];
  empty?: string;
}

function RowTable<R>({
  rows,
  columns,
  actions,
}: { rows: R[] } & Pick<ListProps<R>, "columns" | "actions">) {
  return (
    <Table highlightOnHover horizontalSpacing="md">
      <Table.Thead>
        <Table.Tr>
          {columns.map(([heading, , align], index) => (
            <Table.Th key={index} ta={align}>
              {heading}
            </Table.Th>
          ))}
          {actions && (
            <Table.Th>
              <VisuallyHidden>{t("actions")}</VisuallyHidden>
            </Table.Th>
          )}
        </Table.Tr>
      </Table.Thead>
      <Table.Tbody>
        {rows.map((row, rowIndex) => (
          <Table.Tr key={(row as { id?: string }).id ?? rowIndex}>
            {columns.map(([, cell, align], index) => (
              <Table.Td key={index} ta={align}>
                {cell(row)}
              </Table.Td>
            ))}
            {actions && (
              <Table.Td py={2}>
                <Group gap={4} justify="flex-end" wrap="nowrap">
                  {actions(row)}
                </Group>
              </Table.Td>
            )}
          </Table.Tr>
        ))}
      </Table.Tbody>
    </Table>
  );
}

/** A table that searches and pages its rows in the browser. */
export function List<R>({ rows, columns, actions, searchIn, empty }: ListProps<R>) {
  const [search, setSearch] = useState("");
  const [requestedPage, setPage] = useState(1);
  const table = (all: R[]) => {
    const found =
      search && searchIn ? all.filter((row) => matchesSearch(search, ...searchIn(row))) : all;
    const pages = Math.ceil(found.length / PAGE_SIZE);
    const page = Math.min(requestedPage, pages);
    const pageRows = found.slice((page - 1) * PAGE_SIZE, page * PAGE_SIZE);
    return (
      <Stack gap="sm">
        {searchIn && (all.length > 8 || search) && (
          <Search value={search} onChange={setSearch} maw="20rem" />
        )}
        <Card p={0} style={{ overflowX: "auto" }} tabIndex={0}>
          {!found.length ? (
            <Empty>{all.length ? commonText("noMatch") : empty}</Empty>
          ) : (
            <RowTable rows={pageRows} columns={columns} actions={actions} />
          )}
        </Card>
        {pages > 1 && (
          <Pagination
            total={pages}
            value={page}
            onChange={setPage}
            getControlProps={(control) => ({
              "aria-label": commonText(control === "next" ? "next" : "previous"),
            })}
          />
        )}
      </Stack>
    );
  };
  return Array.isArray(rows) ? table(rows) : <Loaded query={rows}>{table}</Loaded>;
}

/**
 * Pages through results that the server returns by cursor. Changing `filters` resets to page one.
 */
export function useCursor<C>(filters: unknown) {
  const [state, setState] = useState({ filtersKey: "", cursors: [] as C[] });
  const filtersKey = JSON.stringify(filters);
  const cursors = state.filtersKey === filtersKey ? state.cursors : [];
  const setCursors = (cursors: C[]) => setState({ filtersKey, cursors });

  const pager = (next?: C | null) => {
    if (!next && !cursors.length) {
      return null;
    }
    return (
      <Group>
        <Button
          variant="default"
          disabled={!cursors.length}
          onClick={() => setCursors(cursors.slice(0, -1))}
        >
          {commonText("previous")}
        </Button>
        <Button variant="default" disabled={!next} onClick={() => setCursors([...cursors, next!])}>
          {commonText("next")}
        </Button>
      </Group>
    );
  };
  return { cursor: cursors.at(-1), pager, limit: PAGE_SIZE };
}
