// One table's party: its calls, its rounds and its check.

import { Button, Card, Group, Stack, Tabs } from "@mantine/core";
import { IconUserMinus } from "@tabler/icons-react";
import { useState } from "react";
import { api, type Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { useRun } from "../shared/commands";
import { openFormDialog } from "../shared/dialogs";
import { formatTime, joinDetails } from "../shared/format";
import { commonText } from "../shared/i18n";
import type { OutboxItem } from "../shared/outbox";
import { useGet } from "../shared/queries";
import { SidePanel } from "../shared/SidePanel";
import { Empty, Notice, Tag } from "../shared/status";
import type { Branch } from "./branch";
import { SessionCheck } from "./check/SessionCheck";
import { CommandButton } from "./CommandButton";
import { commandDetails, roundCommand } from "./commands";
import { type CommandNote, openCalls, type Session, type Table } from "./floor";
import type { Line } from "./lines";
import { OrderPad } from "./OrderPad";
import { LineRow } from "./orders";
import { RoundCard } from "./RoundCard";
import { t, TABLE_TONES, tableStatus } from "./texts";

function ServiceCallNotice({ session, call }: { session: Session; call: Schema["ServiceCall"] }) {
  const isNew = call.status === "OPEN";
  const label = isNew ? t("answerCall") : t("closeCall");
  const status = isNew ? "ACKED" : "CLOSED";
  const advance = api.post("/api/waiter/service-calls/{id}/status", { id: call.id }, { status });
  const diner = session.diners.find(({ id }) => id === call.diner_id);
  return (
    <Notice tone="red" action={<CommandButton session={session} label={label} call={advance} />}>
      {joinDetails([t("call"), diner?.name, call.reason, formatTime(call.created_at)])}
    </Notice>
  );
}

interface RoundsTabProps {
  session: Session;
  unsent: OutboxItem<CommandNote>[];
  onOrder: () => void;
}

function RoundsTab({ session, unsent, onOrder }: RoundsTabProps) {
  const waiting = unsent.flatMap(({ note }) => {
    if (note?.kind !== "round") {
      return [];
    }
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

interface DinersTabProps {
  session: Session;
  free: Table[];
  joinCode?: string;
}

function DinersTab({ session, free, joinCode }: DinersTabProps) {
  const { id } = session;
  const present = session.diners.filter((diner) => !diner.has_left);

  const move = () =>
    openFormDialog<Schema["MoveParty"]>(t("move"), {
      fields: [
        {
          name: "table_id",
          label: tableStatus("FREE"),
          kind: "one",
          required: true,
          options: free.map((table) => ({ value: table.id, label: table.code! })),
        },
      ],
      onSubmit: (values, run) =>
        run(
          api.post("/api/waiter/sessions/{id}/move", { id }, values),
          commandDetails(session, t("move")),
        ),
    });
  const removeDiner = (diner_id: string, title: string) =>
    openFormDialog(title, {
      submit: commonText("remove"),
      onSubmit: (_, run) =>
        run(
          api.delete("/api/waiter/sessions/{id}/diners/{diner_id}", { id, diner_id }),
          commandDetails(session, title),
        ),
    });

  return (
    <Stack>
      {joinCode && <Notice tone="teal">{t("joinCode", { code: joinCode })}</Notice>}
      {present.map((diner) => {
        const label = t("removeDiner", { name: diner.name });
        return (
          <Group key={diner.id} justify="space-between">
            {diner.name}
            <IconButton
              icon={IconUserMinus}
              label={label}
              action={() => removeDiner(diner.id, label)}
            />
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
  unsent: OutboxItem<CommandNote>[];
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
    const { call, ...details } = roundCommand(id, session.table_code, roundId, lines);
    await run(call, details);
    setOrdering(false);
  };

  if (isOrdering) {
    return (
      <SidePanel title={title} onClose={() => setOrdering(false)} holdsInput>
        <OrderPad branch={branch} draftKey={id} diners={session.diners} onSend={sendRound} />
      </SidePanel>
    );
  }

  const heading = (
    <>
      {title} <Tag tone={TABLE_TONES[status]}>{tableStatus(status)}</Tag>
    </>
  );
  return (
    <SidePanel title={heading} onClose={onClose}>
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
            <SessionCheck branch={branch} session={session} />
          </Tabs.Panel>
          <Tabs.Panel value="diners">
            <DinersTab session={session} free={free} joinCode={joinCode.data?.join_code} />
          </Tabs.Panel>
        </Tabs>
      </Stack>
    </SidePanel>
  );
}
