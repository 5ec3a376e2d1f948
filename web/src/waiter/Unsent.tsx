// The waiter's outbox, and the ways to correct a refused command.

import { Button } from "@mantine/core";
import { useState } from "react";
import type { Branch } from "../service/branch";
import { roundCommand, seatCommand } from "../service/commands";
import type { CommandNote, Floor } from "../service/floor";
import type { Line } from "../service/lines";
import { OrderPad } from "../service/OrderPad";
import { tableStatus } from "../service/texts";
import { ActionButton } from "../shared/buttons";
import { openFormDialog } from "../shared/dialogs";
import type { Outbox, OutboxItem } from "../shared/outbox";
import { OutboxCard } from "../shared/OutboxCard";
import { SidePanel } from "../shared/SidePanel";
import { Empty } from "../shared/status";
import { useStore } from "../shared/store";
import { redirectRounds } from "./redirectRounds";
import { t } from "./texts";

const MAX_SENT_SHOWN = 30;

interface Props {
  outbox: Outbox<CommandNote>;
  branch: Branch;
  floor?: Floor;
}

function Reseat({
  outbox,
  floor,
  item,
  note,
}: Props & { item: OutboxItem<CommandNote>; note: CommandNote & { kind: "seat" } }) {
  const party = floor?.sessions.find((session) => session.table_id === note.table.id);
  const free =
    floor?.tables.filter(
      (table) => !floor.sessions.some((session) => session.table_id === table.id),
    ) ?? [];
  const orders = (sessionId: string, tableCode: string) =>
    redirectRounds(outbox.items.get(), note.sessionId, sessionId, tableCode);
  const move = () =>
    openFormDialog<{ id: string }>(t("otherTable"), {
      fields: [
        {
          name: "id",
          label: tableStatus("FREE"),
          kind: "one",
          required: true,
          options: free.map((table) => ({ value: table.id, label: table.code! })),
        },
      ],
      onSubmit: ({ id }) => {
        const table = free.find((table) => table.id === id)!;
        const reseated = { ...item, ...seatCommand(table, note.sessionId, note.diners) };
        return outbox.resend([reseated, ...orders(note.sessionId, table.code!)]);
      },
    });
  return (
    <>
      {party && (
        <ActionButton action={() => outbox.resend(orders(party.id, party.table_code), [item])}>
          {t("addToParty")}
        </ActionButton>
      )}
      <Button onClick={move}>{t("otherTable")}</Button>
    </>
  );
}

function Reorder({
  outbox,
  branch,
  item,
  note,
}: Props & { item: OutboxItem<CommandNote>; note: CommandNote & { kind: "round" } }) {
  const [isOpen, setOpen] = useState(false);
  const resend = (lines: Line[]) => {
    const corrected = roundCommand(item.about!, note.tableCode, note.roundId, lines);
    return outbox.resend([{ ...item, ...corrected }]);
  };
  return (
    <>
      <Button onClick={() => setOpen(true)}>{t("correct")}</Button>
      {isOpen && (
        <SidePanel title={note.tableCode} onClose={() => setOpen(false)} holdsInput>
          <OrderPad branch={branch} draftKey={item.key} initial={note.lines} onSend={resend} />
        </SidePanel>
      )}
    </>
  );
}

export function Unsent(props: Props) {
  const items = useStore(props.outbox.items);
  const open = items.filter((item) => item.state !== "sent");
  const sent = items.filter((item) => item.state === "sent");
  const latestSent = sent.slice(-MAX_SENT_SHOWN).reverse();
  const correctionActions = (item: OutboxItem<CommandNote>) => {
    const { note, state } = item;
    if (state !== "refused" || !note) {
      return null;
    }
    if (note.kind === "seat") {
      return <Reseat {...props} item={item} note={note} />;
    }
    return <Reorder {...props} item={item} note={note} />;
  };
  return (
    <>
      {!open.length && <Empty>{t("nothingWaits")}</Empty>}
      {[...open, ...latestSent].map((item) => (
        <OutboxCard key={item.seq} outbox={props.outbox} item={item}>
          {correctionActions(item)}
        </OutboxCard>
      ))}
    </>
  );
}
