// None of these waits in the outbox: which drawer is open decides where everyone's cash is posted.

import { Text } from "@mantine/core";
import { api, type Schema } from "../../shared/api";
import { openFormDialog } from "../../shared/dialogs";
import type { Field } from "../../shared/fields";
import { commonText } from "../../shared/i18n";
import { newId } from "../../shared/ids";
import { reasonField } from "../reasonField";
import { t as serviceText } from "../texts";
import { t } from "./texts";

function countedField(): Field {
  return { name: "counted_cents", label: t("counted"), kind: "money", required: true };
}

export function openDrawer(branch_id: string) {
  openFormDialog<Schema["OpenDrawer"]>(t("open"), {
    fields: [
      { name: "float_cents", label: t("float"), hint: t("floatIs"), kind: "money", required: true },
    ],
    initial: { id: newId(), branch_id },
    submit: commonText("confirm"),
    onSubmit: (values, run) => run(api.post("/api/billing/drawers", {}, values)),
  });
}

export function moveCash(id: string, kind: Schema["CashDirection"]) {
  openFormDialog<Schema["MoveCash"]>(t(kind), {
    fields: [
      { name: "amount_cents", label: serviceText("amount"), kind: "money", required: true },
      reasonField(),
    ],
    initial: { kind },
    submit: commonText("confirm"),
    onSubmit: (values, run) => run(api.post("/api/billing/drawers/{id}/movements", { id }, values)),
  });
}

export function countDrawer(id: string) {
  openFormDialog<Schema["CountDrawer"]>(t("count"), {
    body: <Text>{t("countIs")}</Text>,
    fields: [countedField()],
    submit: commonText("confirm"),
    onSubmit: (values, run) => run(api.post("/api/billing/drawers/{id}/count", { id }, values)),
  });
}

export function recountDrawer(id: string) {
  openFormDialog<Schema["RecountDrawer"]>(t("recount"), {
    fields: [countedField(), reasonField()],
    submit: commonText("confirm"),
    onSubmit: (values, run) => run(api.post("/api/billing/drawers/{id}/recount", { id }, values)),
  });
}
