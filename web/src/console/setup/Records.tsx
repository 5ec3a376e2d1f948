// The one page that lists, adds, edits, deletes and restores every kind of record.

import { Button, Switch, Text } from "@mantine/core";
import { IconPencil, IconPlus, IconTrash } from "@tabler/icons-react";
import { type ReactNode, useState } from "react";
import type { Branch } from "../../service/Tables";
import { api, type Call, newId, type Schema, send } from "../../shared/api";
import { type Run, useRun } from "../../shared/commands";
import { ask, type Field, type Values } from "../../shared/dialogs";
import { word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { may } from "../../shared/session";
import { Act, IconAct } from "../../shared/ui";
import { type Column, difference, List, nameOf, Page, withoutNulls } from "../parts";
import { title } from "../titles";
import type { KINDS } from "./kinds";
import { t } from "./texts";

export interface Kind<R = Values> {
  write: Schema["Permission"];
  /** It lists only the chosen branch's. */
  isLocal?: boolean;
  fields: Field[];
  fresh?: Partial<R>;
  columns: Column<R>[];
  tools?: ReactNode;
  actions?: (row: R & { id: string }, run: Run) => ReactNode;
}

/** The name of another record. */
export function Named({ of, id }: { of: Call; id?: string | null }) {
  return nameOf(useGet(of as Call<{ id: string; name: string }[]>).data, id);
}

/** No list of allergens means that nobody has checked, and an empty one that there are none. */
function fromForm({ is_declared, ...values }: Values): Values {
  return is_declared === undefined ? values : { ...values, allergens: is_declared ? (values.allergens ?? []) : null };
}

export function Records({ name, kind, branch }: { name: keyof typeof KINDS; kind: Kind; branch?: Branch }) {
  const [[deleted, setDeleted], run] = [useState(false), useRun()];
  // Every kind has the same routes, so one of them lends its types.
  const path = `/api/admin/${name as "sectors"}` as const;
  const branch_id = kind.isLocal ? branch?.id : undefined;
  const rows = useGet(
    api.get(path, { branch_id, deleted }) as Call<(Values & { id: string; name?: string; code?: string })[]>,
  );
  const [mayWrite, mayDelete] = [may(kind.write, branch_id), may("delete")];
  const { fields } = kind;

  const add = () =>
    ask(`${title(name)} · ${word("add")}`, {
      fields,
      initial: { id: newId(), ...kind.fresh },
      onSubmit: (values, run) => run(api.post(path, {}, withoutNulls(fromForm(values)) as never)),
    });
  const edit = (row: Values & { id: string }, label: string) =>
    ask(label, {
      fields,
      initial: fields.some((it) => it.name === "is_declared") ? { ...row, is_declared: !!row.allergens } : row,
      onSubmit: (values, run) => run(api.patch(`${path}/{id}`, { id: row.id }, difference(row, fromForm(values)))),
    });
  const remove = async (id: string, label: string) => {
    const others = (await send(api.get(`${path}/{id}/delete-preview`, { id }))).affected.filter((it) => it.id !== id);
    const names =
      others
        .slice(0, 30)
        .map((it) => it.name)
        .join(", ") + (others.length > 30 ? ` (+${others.length - 30})` : "");
    ask(label, {
      body: (
        <Text>
          {others.length > 0 && t("goesAlong", { names })} {t("restorable")}
        </Text>
      ),
      submit: word("delete"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete(`${path}/{id}`, { id })),
    });
  };

  const tools = (
    <>
      {mayDelete && (
        <Switch label={t("deleted")} checked={deleted} onChange={(event) => setDeleted(event.target.checked)} mr="xs" />
      )}
      {kind.tools}
      {mayWrite && (
        <Button leftSection={<IconPlus size="1rem" />} onClick={add}>
          {word("add")}
        </Button>
      )}
    </>
  );
  return (
    <Page title={title(name)} tools={tools}>
      <List
        rows={{
          ...rows,
          data: rows.data?.toSorted((a, b) =>
            (a.name ?? a.code!).localeCompare(b.name ?? b.code!, undefined, { numeric: true }),
          ),
        }}
        columns={kind.columns}
        searchIn={(row) => [row.name, row.code]}
        actions={(row) => {
          const label = (verb: "edit" | "delete") => `${word(verb)}: ${row.name ?? row.code}`;
          if (deleted)
            return (
              <Act size="xs" variant="default" on={() => run(api.post(`${path}/{id}/restore`, { id: row.id }))}>
                {t("restore")}
              </Act>
            );
          return (
            <>
              {kind.actions?.(row, run)}
              {mayWrite && <IconAct icon={IconPencil} label={label("edit")} on={() => edit(row, label("edit"))} />}
              {mayDelete && (
                <IconAct icon={IconTrash} label={label("delete")} on={() => remove(row.id, label("delete"))} />
              )}
            </>
          );
        }}
      />
    </Page>
  );
}
