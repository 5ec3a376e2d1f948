// What the console's pages are made of.

import {
  Button,
  Card,
  FileButton,
  Group,
  Pagination,
  Stack,
  Table,
  Text,
  TextInput,
  Title,
  VisuallyHidden,
} from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import { IconUpload } from "@tabler/icons-react";
import { type ReactNode, useState } from "react";
import type { Schema } from "../shared/api";
import { matches } from "../shared/format";
import { texts, word } from "../shared/i18n";
import type { Query } from "../shared/queries";
import { Empty, Loaded, PRODUCT, Search } from "../shared/ui";

const t = texts({
  actions: ["Acciones", "Actions", "Ações"],
  what: ["Qué", "What", "O quê"],
  before: ["Antes", "Before", "Antes"],
  after: ["Después", "After", "Depois"],
  same: ["Sin cambios.", "No changes.", "Sem mudanças."],
});
const PAGE = 25;

export function Page({ title, tools, children }: { title: string; tools?: ReactNode; children: ReactNode }) {
  useDocumentTitle(`${title} · ${PRODUCT}`);
  return (
    <Stack>
      <Group justify="space-between" mih="2.25rem">
        <Title style={{ overflowWrap: "anywhere" }}>{title}</Title>
        <Group gap="xs">{tools}</Group>
      </Group>
      {children}
    </Stack>
  );
}

export function Panel({ title, tools, children }: { title: string; tools?: ReactNode; children: ReactNode }) {
  return (
    <Stack component="section" gap="xs" miw={0}>
      <Group justify="space-between">
        <Title order={2}>{title}</Title>
        <Group gap="xs">{tools}</Group>
      </Group>
      {children}
    </Stack>
  );
}

export function Figure({ label, children }: { label: string; children: ReactNode }) {
  return (
    <Card py="sm">
      <Text size="sm" c="dimmed">
        {label}
      </Text>
      <Text fz="1.4rem" fw={650}>
        {children}
      </Text>
    </Card>
  );
}

/** It waits for a whole year, while one is being typed. */
export function DayChoice({ day, onChange }: { day: string; onChange: (day: string) => void }) {
  return (
    <TextInput
      type="date"
      aria-label={word("date")}
      defaultValue={day}
      onChange={({ target }) => /^2\d{3}-/.test(target.value) && onChange(target.value)}
    />
  );
}

export type Column<R> = [heading: string, cell: (row: R) => ReactNode, align?: "right"];

interface ListProps<R> {
  rows: R[] | Query<R[]>;
  columns: Column<R>[];
  actions?: (row: R) => ReactNode;
  /** The text that a search looks in. */
  searchIn?: (row: R) => (string | null | undefined)[];
  empty?: string;
}

export function List<R>({ rows, columns, actions, searchIn, empty }: ListProps<R>) {
  const [[search, setSearch], [wanted, setPage]] = [useState(""), useState(1)];
  const table = (all: R[]) => {
    const found = search && searchIn ? all.filter((row) => matches(search, ...searchIn(row))) : all;
    const pages = Math.ceil(found.length / PAGE);
    const page = Math.min(wanted, pages);
    return (
      <Stack gap="sm">
        {searchIn && (all.length > 8 || search) && <Search value={search} onChange={setSearch} maw="20rem" />}
        <Card p={0} style={{ overflowX: "auto" }} tabIndex={0}>
          {!found.length ? (
            <Empty>{all.length ? word("noMatch") : empty}</Empty>
          ) : (
            <Table highlightOnHover horizontalSpacing="md">
              <Table.Thead>
                <Table.Tr>
                  {columns.map(([heading, , align], n) => (
                    <Table.Th key={n} ta={align}>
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
                {found.slice((page - 1) * PAGE, page * PAGE).map((row, n) => (
                  <Table.Tr key={(row as { id?: string }).id ?? n}>
                    {columns.map(([, cell, align], n) => (
                      <Table.Td key={n} ta={align}>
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
          )}
        </Card>
        {pages > 1 && (
          <Pagination
            total={pages}
            value={page}
            onChange={setPage}
            getControlProps={(control) => ({ "aria-label": word(control === "next" ? "next" : "previous") })}
          />
        )}
      </Stack>
    );
  };
  return Array.isArray(rows) ? table(rows) : <Loaded query={rows}>{table}</Loaded>;
}

/** Paging through what the server gives a page at a time. New `filters` start again from the first. */
export function useCursor<C>(filters: unknown) {
  const [state, setState] = useState({ of: "", trail: [] as C[] });
  const of = JSON.stringify(filters);
  const trail = state.of === of ? state.trail : [];
  const pager = (next?: C | null) =>
    (next || trail.length > 0) && (
      <Group>
        <Button variant="default" disabled={!trail.length} onClick={() => setState({ of, trail: trail.slice(0, -1) })}>
          {word("previous")}
        </Button>
        <Button variant="default" disabled={!next} onClick={() => setState({ of, trail: [...trail, next!] })}>
          {word("next")}
        </Button>
      </Group>
    );
  return { cursor: trail.at(-1), pager, limit: PAGE };
}

export function Data({ value }: { value: unknown }) {
  return (
    <pre className="data">
      {typeof value === "string" ? value : (JSON.stringify(value ?? undefined, null, 2) ?? "—")}
    </pre>
  );
}

export function Changes({ changes }: { changes: Schema["Change"][] }) {
  const side = (tone: string, value: unknown) => (
    <div className={value == null ? undefined : "notice"} style={{ padding: "0.1rem 0.4rem" }} data-tone={tone}>
      <Data value={value} />
    </div>
  );
  return (
    <List
      rows={changes}
      empty={t("same")}
      columns={[
        [
          t("what"),
          (it) => (
            <div style={{ minWidth: "7rem" }}>
              <Data value={it.path} />
            </div>
          ),
        ],
        [t("before"), (it) => side("red", it.before)],
        [t("after"), (it) => side("green", it.after)],
      ]}
    />
  );
}

export function ChooseFile({
  label,
  accept,
  variant,
  onChoose,
}: {
  label: string;
  accept: string;
  variant?: string;
  onChoose: (file: File) => void;
}) {
  // A new input each time, so that the same file can be chosen again once it is mended.
  const [turn, setTurn] = useState(0);
  return (
    <FileButton
      key={turn}
      accept={accept}
      inputProps={{ "aria-label": label }}
      onChange={(file) => file && [setTurn(turn + 1), onChoose(file)]}
    >
      {(props) => (
        <Button variant={variant} leftSection={<IconUpload size="1rem" />} {...props}>
          {label}
        </Button>
      )}
    </FileButton>
  );
}
export const SPREADSHEETS = ".csv,.tsv,.txt,.xls,.xlsx";

export function nameOf(
  list: { id?: string | null; name: string }[] | undefined,
  id: string | null | undefined,
): string {
  return list?.find((it) => it.id === id)?.name ?? "";
}

/** A copy with no nulls at any depth, so that the server's defaults apply. */
export function withoutNulls<T>(value: T): T {
  return JSON.parse(JSON.stringify(value, (_, it: unknown) => it ?? undefined)) as T;
}

/** The keys whose values differ, with `null` for those that are gone. */
export function difference(before: object, after: object): Record<string, unknown> {
  const [old, fresh] = [withoutNulls(before), withoutNulls(after)] as Record<string, unknown>[];
  const keys = Object.keys({ ...old, ...fresh }).filter(
    (key) => JSON.stringify(old![key]) !== JSON.stringify(fresh![key]),
  );
  return Object.fromEntries(keys.map((key) => [key, fresh![key] ?? null]));
}
