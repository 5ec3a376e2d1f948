// Each kind of record: its form, and its columns.

import { Button, Text } from "@mantine/core";
import { IconRefresh } from "@tabler/icons-react";
import type { Branch } from "../../service/Tables";
import { api, type Schema } from "../../shared/api";
import { ask, type Field, options, show } from "../../shared/dialogs";
import { word } from "../../shared/i18n";
import { IconAct } from "../../shared/ui";
import { QrSheet } from "./QrSheet";
import { Named } from "./Records";
import { t } from "./texts";
import { all, described, description, kind, name, named, sortOrder, timezone } from "./fields";
import { CATALOGUE } from "./catalogueKinds";

function tables(branch: Branch) {
  const place: Field[] = [
    { name: "sector_id", label: t("sector"), kind: "one", options: all("sectors", branch.id) },
    { name: "capacity", label: t("capacity"), kind: "whole", required: true },
  ];
  const fresh = { branch_id: branch.id, capacity: 4 };
  const addSeveral = () =>
    ask<Schema["AddTables"]>(t("addTables"), {
      fields: [{ name: "count", label: word("quantity"), kind: "whole", required: true }, ...place],
      initial: fresh,
      onSubmit: (values, run) => run(api.post("/api/admin/tables/bulk", {}, values)),
    });
  const rotate = (id: string, label: string) =>
    ask(label, {
      body: <Text>{t("rotateIs")}</Text>,
      submit: t("rotate"),
      onSubmit: (_, run) => run(api.post("/api/admin/tables/{id}/qr/rotate", { id }, {})),
    });
  return kind<Schema["Table"]>({
    write: "manage_tables",
    isLocal: true,
    fresh,
    fields: [{ name: "code", label: t("code"), hint: t("codeIs") }, ...place],
    columns: [
      [t("code"), (it) => it.code],
      [t("sector"), (it) => <Named of={all("sectors", branch.id)} id={it.sector_id} />],
      [t("capacity"), (it) => it.capacity, "right"],
    ],
    tools: (
      <>
        <Button variant="default" onClick={() => show(t("qrSheet"), () => <QrSheet branch={branch} />, "xl")}>
          {t("qrSheet")}
        </Button>
        <Button variant="default" onClick={addSeveral}>
          {t("addTables")}
        </Button>
      </>
    ),
    actions: ({ id, code }) => (
      <IconAct icon={IconRefresh} label={`${t("rotate")}: ${code}`} on={() => rotate(id, `${t("rotate")}: ${code}`)} />
    ),
  });
}

export const KINDS = {
  ...CATALOGUE,
  tables,
  branches: () =>
    kind<Schema["Branch"]>({
      write: "manage_branches",
      fresh: { timezone: Intl.DateTimeFormat().resolvedOptions().timeZone },
      fields: [
        name(),
        { name: "slug", label: t("slug"), required: true },
        timezone(),
        {
          name: "currency",
          label: t("currency"),
          kind: "one",
          required: true,
          options: options(Intl.supportedValuesOf("currency"), (it) => it),
        },
        { name: "address", label: t("address") },
        { name: "phone", label: word("phone") },
        {
          name: "taxes",
          label: t("taxes"),
          kind: "rows",
          fresh: { included: true },
          fields: [
            name(),
            { name: "rate_bp", label: t("rate"), kind: "percent", required: true },
            { name: "included", label: t("included"), kind: "check" },
          ],
        },
        { name: "day_ends_at_hour", label: t("dayEnds"), kind: "whole" },
        { name: "confirmation_seconds", label: t("confirmation"), kind: "whole" },
        { name: "auto_submit", label: t("autoSubmit"), kind: "check" },
      ],
      columns: [
        named(),
        [t("slug"), (it) => it.slug],
        [t("timezone"), (it) => it.timezone],
        [t("currency"), (it) => it.currency],
      ],
    }),
  sectors: (branch: Branch) =>
    kind<Schema["Sector"]>({
      write: "manage_tables",
      isLocal: true,
      fresh: { branch_id: branch.id },
      fields: [name()],
      columns: [named()],
    }),
  teams: () =>
    kind<Schema["Team"]>({
      write: "publish_forms",
      fields: [
        name(),
        { name: "member_ids", label: t("members"), kind: "many", options: api.get("/forms/people", {}) },
      ],
      columns: [named(), [t("members"), (it) => it.member_ids?.length, "right"]],
    }),
  "form-categories": () =>
    kind<Schema["FormCategory"]>({
      write: "publish_forms",
      fields: [name(), description(), sortOrder()],
      columns: [named(), described()],
    }),
};
