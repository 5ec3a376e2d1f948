// Each kind of record: its form, and its columns.

import { Button, Text } from "@mantine/core";
import { IconRefresh } from "@tabler/icons-react";
import type { Branch } from "../../service/branch";
import { manualMethodOptions } from "../../service/check/methods";
import { api, type Schema } from "../../shared/api";
import { IconButton } from "../../shared/buttons";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { type Field, toOptions } from "../../shared/fields";
import { commonText } from "../../shared/i18n";
import { CATALOGUE } from "./catalogueKinds";
import {
  defineKind,
  descriptionColumn,
  descriptionField,
  listOf,
  nameColumn,
  nameField,
  sortOrderField,
  timezoneField,
} from "./fields";
import { QrSheet } from "./QrSheet";
import { RecordName } from "./Records";
import { t } from "./texts";

function tables(branch: Branch) {
  const tableFields: Field[] = [
    { name: "sector_id", label: t("sector"), kind: "one", options: listOf("sectors", branch.id) },
    { name: "capacity", label: t("capacity"), kind: "whole", required: true },
  ];
  const defaults = { branch_id: branch.id, capacity: 4 };
  const addSeveral = () =>
    openFormDialog<Schema["AddTables"]>(t("addTables"), {
      fields: [
        { name: "count", label: commonText("quantity"), kind: "whole", required: true },
        ...tableFields,
      ],
      initial: defaults,
      onSubmit: (values, run) => run(api.post("/api/admin/tables/bulk", {}, values)),
    });
  const rotate = (id: string, label: string) =>
    openFormDialog(label, {
      body: <Text>{t("rotateIs")}</Text>,
      submit: t("rotate"),
      onSubmit: (_, run) => run(api.post("/api/admin/tables/{id}/qr/rotate", { id }, {})),
    });
  return defineKind<Schema["Table"]>({
    write: "manage_tables",
    isLocal: true,
    defaults,
    fields: [{ name: "code", label: t("code"), hint: t("codeIs") }, ...tableFields],
    columns: [
      [t("code"), (table) => table.code],
      [
        t("sector"),
        (table) => <RecordName of={listOf("sectors", branch.id)} id={table.sector_id} />,
      ],
      [t("capacity"), (table) => table.capacity, "right"],
    ],
    tools: (
      <>
        <Button
          variant="default"
          onClick={() => openDialog(t("qrSheet"), () => <QrSheet branch={branch} />, "xl")}
        >
          {t("qrSheet")}
        </Button>
        <Button variant="default" onClick={addSeveral}>
          {t("addTables")}
        </Button>
      </>
    ),
    actions: ({ id, code }) => (
      <IconButton
        icon={IconRefresh}
        label={`${t("rotate")}: ${code}`}
        action={() => rotate(id, `${t("rotate")}: ${code}`)}
      />
    ),
  });
}

export const KINDS = {
  ...CATALOGUE,
  tables,
  branches: () =>
    defineKind<Schema["Branch"]>({
      write: "manage_branches",
      defaults: { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone },
      fields: [
        nameField(),
        { name: "slug", label: t("slug"), required: true },
        timezoneField(),
        {
          name: "currency",
          label: t("currency"),
          kind: "one",
          required: true,
          options: toOptions(Intl.supportedValuesOf("currency"), (code) => code),
        },
        { name: "address", label: t("address") },
        { name: "phone", label: commonText("phone") },
        {
          name: "taxes",
          label: t("taxes"),
          kind: "rows",
          newRow: { included: true },
          fields: [
            nameField(),
            { name: "rate_bp", label: t("rate"), kind: "percent", required: true },
            { name: "included", label: t("included"), kind: "check" },
          ],
        },
        {
          name: "payment_methods",
          label: t("ownMethods"),
          hint: t("ownMethodsAre"),
          kind: "rows",
          newRow: { method: "CARD" },
          fields: [
            nameField(),
            {
              name: "method",
              label: t("countsAs"),
              kind: "one",
              required: true,
              options: manualMethodOptions(),
            },
          ],
        },
        { name: "day_ends_at_hour", label: t("dayEnds"), kind: "whole" },
        { name: "confirmation_seconds", label: t("confirmation"), kind: "whole" },
        { name: "auto_submit", label: t("autoSubmit"), kind: "check" },
      ],
      columns: [
        nameColumn(),
        [t("slug"), (branch) => branch.slug],
        [t("timezone"), (branch) => branch.timezone],
        [t("currency"), (branch) => branch.currency],
      ],
    }),
  sectors: (branch: Branch) =>
    defineKind<Schema["Sector"]>({
      write: "manage_tables",
      isLocal: true,
      defaults: { branch_id: branch.id },
      fields: [nameField()],
      columns: [nameColumn()],
    }),
  teams: () =>
    defineKind<Schema["Team"]>({
      write: "publish_forms",
      fields: [
        nameField(),
        {
          name: "member_ids",
          label: t("members"),
          kind: "many",
          options: api.get("/forms/people", {}),
        },
      ],
      columns: [nameColumn(), [t("members"), (team) => team.member_ids?.length, "right"]],
    }),
  "form-categories": () =>
    defineKind<Schema["FormCategory"]>({
      write: "publish_forms",
      fields: [nameField(), descriptionField(), sortOrderField()],
      columns: [nameColumn(), descriptionColumn()],
    }),
};
