import { IconX } from "@tabler/icons-react";
import { api, type Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { openFormDialog } from "../shared/dialogs";
import { commonText } from "../shared/i18n";
import { commandDetails } from "./commands";
import type { Session } from "./floor";
import { reasonField } from "./reasonField";
import { t } from "./texts";

interface Props {
  session: Session;
  roundId: string;
  item: Schema["Item"];
}

export function VoidButton({ session, roundId, item }: Props) {
  const title = t("void", { name: item.product_name });
  const line = { id: roundId, item_id: item.id };
  const openVoidDialog = () =>
    openFormDialog<Schema["VoidItem"]>(title, {
      fields: [
        { name: "qty", label: commonText("quantity"), kind: "whole", required: true },
        reasonField(),
      ],
      initial: { qty: item.qty },
      submit: commonText("confirm"),
      isDangerous: true,
      onSubmit: (values, run) => {
        const call = api.post("/api/waiter/rounds/{id}/items/{item_id}/void", line, values);
        return run(call, commandDetails(session, title));
      },
    });
  return <IconButton icon={IconX} label={title} action={openVoidDialog} />;
}
