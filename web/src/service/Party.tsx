// One table's party: its calls, its rounds and its check.

import { Button, Card, Group, Stack, Tabs, Text } from "@mantine/core";
import { IconUserMinus, IconX } from "@tabler/icons-react";
import { useState } from "react";
import { api, type Call, type Schema } from "../shared/api";
import { useRun } from "../shared/commands";
import { ask, type Field } from "../shared/dialogs";
import { clock, joinDetails } from "../shared/format";
import { word } from "../shared/i18n";
import type { Item } from "../shared/outbox";
import { useGet } from "../shared/queries";
import { may } from "../shared/session";
import { Sheet } from "../shared/Sheet";
import { Act, Empty, IconAct, Notice, Tag } from "../shared/ui";
import { CheckPanel } from "./CheckPanel";
import { type Note, openCalls, type Session, type Table } from "./floor";
import { ordering, OrderPad } from "./OrderPad";
import { Amount, billableItems, type Line, LineRow, RoundTag, t as order, totalOf } from "./orders";
import type { Branch } from "./Tables";
import { t, TABLE_TONES, tableStatus } from "./texts";

const reason = (): Field => ({ name: "reason", label: word("reason"), required: true });
/** The label and subject that a party's command has in the outbox. */
const about = (session: Session, what: string) => ({ label: `${what} · ${session.table_code}`, about: session.id });

function RoundCard({ session, round }: { session: Session; round: Schema["Round"] }) {
  const run = useRun();
  const { id, status } = round;
  const to = (status: Schema["RoundStatus"], reason?: string) =>
    api.post("/api/kitchen/rounds/{id}/status", { id }, { status, reason });
  const step = (next: Schema["RoundStatus"], label: string) => (
    <Act on={() => run(to(next), about(session, label))}>{label}</Act>
  );
  const mayUndo = status !== "CANCELED" && (!round.submitted_at || may("cancel_submitted_rounds", session.branch_id));
  const readyEarly = status === "IN_KITCHEN" ? round.tickets.filter((it) => it.status === "READY") : [];

  const cancel = () =>
    ask<{ reason: string }>(t("cancelRound"), {
      fields: [reason()],
      submit: t("cancelRound"),
      isDangerous: true,
      onSubmit: (values, run) => run(to("CANCELED", values.reason), about(session, t("cancelRound"))),
    });
  const serveTicket = (ticketId: string) => {
    const call = api.post("/api/kitchen/tickets/{id}/status", { id: ticketId }, { status: "DELIVERED" });
    return run(call, about(session, t("serve")));
  };
  const voidLine = (item: Schema["Item"], title: string) =>
    ask<Schema["VoidItem"]>(title, {
      fields: [{ name: "qty", label: word("quantity"), kind: "whole", required: true }, reason()],
      initial: { qty: item.qty },
      submit: word("confirm"),
      isDangerous: true,
      onSubmit: (values, run) =>
        run(
          api.post("/api/waiter/rounds/{id}/items/{item_id}/void", { id, item_id: item.id }, values),
          about(session, title),
        ),
    });

  return (
    <Card component="article">
      <Group justify="space-between">
        <Text fw={600}>
          {order("round", { n: round.round_number })}{" "}
          <Text span c="dimmed" size="sm">
            {clock(round.placed_at)}
          </Text>
        </Text>
        <RoundTag status={status} />
      </Group>
      <div className="rows">
        {round.items.map((item) => {
          const [title, diner] = [
            t("void", { name: item.product_name }),
            session.diners.find((it) => it.id === item.diner_id),
          ];
          return (
            <LineRow key={item.id} line={item} under={diner && <Tag>{diner.name}</Tag>}>
              {mayUndo && <IconAct icon={IconX} label={title} on={() => voidLine(item, title)} />}
            </LineRow>
          );
        })}
        {round.voided_items.map((item, n) => (
          <Text key={n} c="dimmed" size="sm">
            <s>
              {item.qty} × {item.product_name}
            </s>{" "}
            · {item.reason}
          </Text>
        ))}
      </div>
      <Group gap="xs" justify="flex-end">
        {mayUndo && status !== "SERVED" && (
          <Button variant="default" onClick={cancel}>
            {t("cancelRound")}
          </Button>
        )}
        {status === "PENDING" && step("CONFIRMED", word("confirm"))}
        {status === "CONFIRMED" && may("submit_rounds", session.branch_id) && step("SUBMITTED", t("submit"))}
        {status === "READY" && step("SERVED", t("serve"))}
        {readyEarly.map(({ id, station }) => (
          <Act key={id} on={() => serveTicket(id)}>
            {t("serve")}: {station}
          </Act>
        ))}
      </Group>
    </Card>
  );
}

function CommandButton({
  session,
  label,
  call,
  variant = "filled",
}: {
  session: Session;
  label: string;
  call: Call;
  variant?: string;
}) {
  const run = useRun();
  return (
    <Act variant={variant} on={() => run(call, about(session, label))}>
      {label}
    </Act>
  );
}

function ServiceCallNotice({ session, call }: { session: Session; call: Schema["ServiceCall"] }) {
  const isNew = call.status === "OPEN";
  const label = isNew ? t("answerCall") : t("closeCall");
  const status = isNew ? "ACKED" : "CLOSED";
  const advance = api.post("/api/waiter/service-calls/{id}/status", { id: call.id }, { status });
  const diner = session.diners.find(({ id }) => id === call.diner_id);
  return (
    <Notice tone="red" action={<CommandButton session={session} label={label} call={advance} />}>
      {joinDetails([t("call"), diner?.name, call.reason, clock(call.created_at)])}
    </Notice>
  );
}

function RoundsTab({ session, unsent, onOrder }: { session: Session; unsent: Item<Note>[]; onOrder: () => void }) {
  const waiting = unsent.flatMap(({ note }) => {
    if (note?.kind !== "round") return [];
    const hasArrived = session.rounds.some((round) => round.id === note.roundId);
    return hasArrived ? [] : [note];
  });
  return (
    <Stack>
      <Button onClick={onOrder}>{t("order")}</Button>
      {!session.rounds.length && !waiting.length && <Empty>{t("noRounds")}</Empty>}
      {waiting.map(({ roundId, lines }) => (
        <Card key={roundId} component="article">
          <div>
            <Tag tone="yellow">{t("unsent")}</Tag>
          </div>
          <div className="rows">
            {lines.map((line, index) => (
              <LineRow key={index} line={line} />
            ))}
          </div>
        </Card>
      ))}
      {session.rounds.toReversed().map((round) => (
        <RoundCard key={round.id} session={session} round={round} />
      ))}
    </Stack>
  );
}

function CheckTab({ branch, session }: { branch: Branch; session: Session }) {
  const { id, check_id, table_id, table_code, diners, rounds } = session;
  const askCheck = api.post("/api/waiter/sessions/{id}/check", { id }, {});
  const closeTable = api.post("/api/waiter/tables/{id}/close", { id: table_id }, { session_id: id });
  return (
    <Stack>
      {check_id ? (
        <CheckPanel branch={branch} checkId={check_id} tableCode={table_code} diners={diners} />
      ) : (
        <>
          <Amount label={t("rounds")} cents={totalOf(billableItems(rounds))} isMain />
          <CommandButton session={session} label={t("askCheck")} call={askCheck} />
        </>
      )}
      <CommandButton session={session} label={t("closeTable")} call={closeTable} variant="default" />
    </Stack>
  );
}

function DinersTab({ session, free, joinCode }: { session: Session; free: Table[]; joinCode?: string }) {
  const { id } = session;
  const present = session.diners.filter((diner) => !diner.has_left);

  const move = () =>
    ask<Schema["MoveParty"]>(t("move"), {
      fields: [
        {
          name: "table_id",
          label: tableStatus("FREE"),
          kind: "one",
          required: true,
          options: free.map((it) => ({ value: it.id, label: it.code! })),
        },
      ],
      onSubmit: (values, run) =>
        run(api.post("/api/waiter/sessions/{id}/move", { id }, values), about(session, t("move"))),
    });
  const dismiss = (diner_id: string, title: string) =>
    ask(title, {
      submit: word("remove"),
      onSubmit: (_, run) =>
        run(api.delete("/api/waiter/sessions/{id}/diners/{diner_id}", { id, diner_id }), about(session, title)),
    });

  return (
    <Stack>
      {joinCode && <Notice tone="teal">{t("joinCode", { code: joinCode })}</Notice>}
      {present.map((diner) => {
        const label = t("removeDiner", { name: diner.name });
        return (
          <Group key={diner.id} justify="space-between">
            {diner.name}
            <IconAct icon={IconUserMinus} label={label} on={() => dismiss(diner.id, label)} />
          </Group>
        );
      })}
      <Button variant="default" onClick={move}>
        {t("move")}
      </Button>
    </Stack>
  );
}

interface Props {
  branch: Branch;
  session: Session;
  free: Table[];
  unsent: Item<Note>[];
  onClose: () => void;
}

export function Party({ branch, session, free, unsent, onClose }: Props) {
  const run = useRun();
  const [isOrdering, setOrdering] = useState(false);
  const { id, status } = session;
  const isOnServer = !unsent.some((item) => item.note?.kind === "seat");
  const joinCode = useGet(isOnServer && api.get("/api/waiter/sessions/{id}/join-code", { id }), {
    staleTime: "static",
  });
  const title = t("table", { code: session.table_code });

  const sendRound = async (lines: Line[], roundId: string) => {
    const { call, ...details } = ordering(id, session.table_code, roundId, lines);
    await run(call, details);
    setOrdering(false);
  };

  if (isOrdering) {
    return (
      <Sheet title={title} onClose={() => setOrdering(false)} holdsInput>
        <OrderPad branch={branch} draftOf={id} diners={session.diners} onSend={sendRound} />
      </Sheet>
    );
  }

  const heading = (
    <>
      {title} <Tag tone={TABLE_TONES[status]}>{tableStatus(status)}</Tag>
    </>
  );
  return (
    <Sheet title={heading} onClose={onClose}>
      <Stack>
        {openCalls(session).map((call) => (
          <ServiceCallNotice key={call.id} session={session} call={call} />
        ))}
        <Tabs defaultValue={status === "CHECK_REQUESTED" ? "check" : "rounds"} keepMounted={false}>
          <Tabs.List grow mb="md">
            {(["rounds", "check", "diners"] as const).map((tab) => (
              <Tabs.Tab key={tab} value={tab} mih="2.75rem" fz="md">
                {t(tab)}
              </Tabs.Tab>
            ))}
          </Tabs.List>
          <Tabs.Panel value="rounds">
            <RoundsTab session={session} unsent={unsent} onOrder={() => setOrdering(true)} />
          </Tabs.Panel>
          <Tabs.Panel value="check">
            <CheckTab branch={branch} session={session} />
          </Tabs.Panel>
          <Tabs.Panel value="diners">
            <DinersTab session={session} free={free} joinCode={joinCode.data?.join_code} />
          </Tabs.Panel>
        </Tabs>
      </Stack>
    </Sheet>
  );
}
