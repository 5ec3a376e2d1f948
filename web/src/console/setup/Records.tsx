// The one page that lists, adds, edits, deletes and restores every kind of record.

import { Button, Switch, Text } from "@mantine/core";
import { IconPencil, IconPlus, IconTrash } from "@tabler/icons-react";
import { type ReactNode, useState } from "react";
import type { Branch } from "../../service/branch";
import { api, type Call, type Schema, send } from "../../shared/api";
import { ActionButton, IconButton } from "../../shared/buttons";
import { type Run, useRun } from "../../shared/commands";
import { openFormDialog } from "../../shared/dialogs";
import type { Field, Values } from "../../shared/fields";
import { compareNaturally } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { useGet } from "../../shared/queries";
import { hasPermission } from "../../shared/session";
import { Page } from "../layout";
import { type Column, List } from "../List";
import { title } from "../titles";
import { difference, nameOf, withoutNulls } from "../values";
import type { KINDS } from "./kinds";
import { t } from "./texts";

export interface RecordKind<R = Values> {
  write: Schema["Permission"];
  /** Whether only the selected branch's records are listed. */
  isLocal?: boolean;
  fields: Field[];
  defaults?: Partial<R>;
  columns: Column<R>[];
  tools?: ReactNode;
  actions?: (row: R & { id: string }, run: Run) => ReactNode;
}

/** The name of another record. */
export function RecordName({ of, id }: { of: Call; id?: string | null }) {
  const records = useGet(of as Call<{ id: string; name: string }[]>);
  return nameOf(records.data, id);
}

/** No list of allergens means that nobody has checked, and an empty one that there are none. */
function fromForm({ is_declared, ...values }: Values): Values {
  if (is_declared === undefined) {
    return values;
  }
  const allergens = is_declared ? (values.allergens ?? []) : null;
  return { ...values, allergens };
}

const MAX_LISTED_NAMES = 30;

function listNames(records: { name?: string | null }[]): string {
  const names = records.slice(0, MAX_LISTED_NAMES).map((record) => record.name);
  const unlisted = records.length - names.length;
  const suffix = unlisted > 0 ? ` (+${unlisted})` : "";
  return names.join(", ") + suffix;
}

interface RecordsProps {
  name: keyof typeof KINDS;
  kind: RecordKind;
  branch?: Branch;
}

export function Records({ name, kind, branch }: RecordsProps) {
  const [deleted, setDeleted] = useState(false);
  const run = useRun();
  // Every kind has the same routes, so the types of `sectors` stand in for all of them.
  const path = `/api/admin/${name as "sectors"}` as const;
  const branch_id = kind.isLocal ? branch?.id : undefined;
  const rows = useGet(
    api.get(path, { branch_id, deleted }) as Call<
      (Values & { id: string; name?: string; code?: string })[]
    >,
  );
  const mayWrite = hasPermission(kind.write, branch_id);
  const mayDelete = hasPermission("delete");
  const { fields } = kind;
  const sorted = rows.data?.toSorted((a, b) =>
    compareNaturally(a.name ?? a.code!, b.name ?? b.code!),
  );

  const add = () =>
    openFormDialog(`${title(name)} · ${commonText("add")}`, {
      fields,
      initial: { id: newId(), ...kind.defaults },
      onSubmit: (values, run) => run(api.post(path, {}, withoutNulls(fromForm(values)) as never)),
    });
  const edit = (row: Values & { id: string }, label: string) =>
    openFormDialog(label, {
      fields,
      initial: fields.some((field) => field.name === "is_declared")
        ? { ...row, is_declared: !!row.allergens }
        : row,
      onSubmit: (values, run) =>
        run(api.patch(`${path}/{id}`, { id: row.id }, difference(row, fromForm(values)))),
    });
  const remove = async (id: string, label: string) => {
    const { affected } = await send(api.get(`${path}/{id}/delete-preview`, { id }));
    const others = affected.filter((record) => record.id !== id);
    const names = listNames(others);
    openFormDialog(label, {
      body: (
        <Text>
          {others.length > 0 && t("goesAlong", { names })} {t("restorable")}
        </Text>
      ),
      submit: commonText("delete"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete(`${path}/{id}`, { id })),
    });
  };

  const tools = (
    <>
      {mayDelete && (
        <Switch
          label={t("deleted")}
          checked={deleted}
          onChange={(event) => setDeleted(event.target.checked)}
          mr="xs"
        />
      )}
      {kind.tools}
      {mayWrite && (
        <Button leftSection={<IconPlus size="1rem" />} onClick={add}>
          {commonText("add")}
        </Button>
      )}
    </>
  );
  return (
    <Page title={title(name)} tools={tools}>
      <List
        rows={{ ...rows, data: sorted }}
        columns={kind.columns}
        searchIn={(row) => [row.name, row.code]}
        actions={(row) => {
          const label = (verb: "edit" | "delete") => `${commonText(verb)}: ${row.name ?? row.code}`;
          if (deleted) {
            return (
              <ActionButton
                size="xs"
                variant="default"
                action={() => run(api.post(`${path}/{id}/restore`, { id: row.id }))}
              >
                {t("restore")}
              </ActionButton>
            );
          }
          return (
            <>
              {kind.actions?.(row, run)}
              {mayWrite && (
                <IconButton
                  icon={IconPencil}
                  label={label("edit")}
                  action={() => edit(row, label("edit"))}
                />
              )}
              {mayDelete && (
                <IconButton
                  icon={IconTrash}
                  label={label("delete")}
                  action={() => remove(row.id, label("delete"))}
                />
              )}
            </>
          );
        }}
      />
    </Page>
  );
}
