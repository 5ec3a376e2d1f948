// The waiter's outbox, and the ways to correct a refused command.

import { Button } from "@mantine/core";
import { useState } from "react";
import type { Floor, Note } from "../service/floor";
import { ordering, OrderPad } from "../service/OrderPad";
import type { Line } from "../service/orders";
import { type Branch, seating } from "../service/Tables";
import { tableStatus } from "../service/texts";
import { ask } from "../shared/dialogs";
import type { Item, Outbox } from "../shared/outbox";
import { OutboxCard } from "../shared/OutboxList";
import { Sheet } from "../shared/Sheet";
import { useStore } from "../shared/store";
import { Act, Empty } from "../shared/ui";
import { redirected } from "./mending";
import { t } from "./texts";

const MOST_SENT = 30;

interface Props {
  outbox: Outbox<Note>;
  branch: Branch;
  floor?: Floor;
}

function Reseat({ outbox, floor, item, note }: Props & { item: Item<Note>; note: Note & { kind: "seat" } }) {
  const party = floor?.sessions.find((it) => it.table_id === note.table.id);
  const free = floor?.tables.filter((table) => !floor.sessions.some((it) => it.table_id === table.id)) ?? [];
  const orders = (sessionId: string, tableCode: string) =>
    redirected(outbox.items.get(), note.sessionId, sessionId, tableCode);
  const move = () =>
    ask<{ id: string }>(t("otherTable"), {
      fields: [
        {
          name: "id",
          label: tableStatus("FREE"),
          kind: "one",
          required: true,
          options: free.map((it) => ({ value: it.id, label: it.code! })),
        },
      ],
      onSubmit: ({ id }) => {
        const table = free.find((it) => it.id === id)!;
        const reseated = { ...item, ...seating(table, note.sessionId, note.diners) };
        return outbox.resend([reseated, ...orders(note.sessionId, table.code!)]);
      },
    });
  return (
    <>
      {party && <Act on={() => outbox.resend(orders(party.id, party.table_code), [item])}>{t("addToParty")}</Act>}
      <Button onClick={move}>{t("otherTable")}</Button>
    </>
  );
}

function Reorder({ outbox, branch, item, note }: Props & { item: Item<Note>; note: Note & { kind: "round" } }) {
  const [isOpen, setOpen] = useState(false);
  const resend = (lines: Line[]) => {
    const corrected = ordering(item.about!, note.tableCode, note.roundId, lines);
    return outbox.resend([{ ...item, ...corrected }]);
  };
  return (
    <>
      <Button onClick={() => setOpen(true)}>{t("correct")}</Button>
      {isOpen && (
        <Sheet title={note.tableCode} onClose={() => setOpen(false)} holdsInput>
          <OrderPad branch={branch} draftOf={item.key} initial={note.lines} onSend={resend} />
        </Sheet>
      )}
    </>
  );
}

export function Unsent(props: Props) {
  const items = useStore(props.outbox.items);
  const [open, sent] = [items.filter((it) => it.state !== "sent"), items.filter((it) => it.state === "sent")];
  const latestSent = sent.slice(-MOST_SENT).reverse();
  const correctionActions = (item: Item<Note>) => {
    const { note, state } = item;
    if (state !== "refused" || !note) return null;
    if (note.kind === "seat") return <Reseat {...props} item={item} note={note} />;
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
