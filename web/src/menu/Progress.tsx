// The table's rounds as they advance, its diners, and calling the waiter.

import { Card, Group, Progress as Bar, Stack, Text, Title } from "@mantine/core";
import { IconBellRinging } from "@tabler/icons-react";
import { openCalls } from "../service/floor";
import { LineRow, RoundTag, t as order } from "../service/orders";
import { api } from "../shared/api";
import { useRun } from "../shared/commands";
import { Act, Empty, Notice } from "../shared/ui";
import { Who } from "./Cart";
import type { Seat } from "./table";
import { t } from "./texts";
import { endVisit } from "./visit";

const STEPS = ["PENDING", "CONFIRMED", "SUBMITTED", "IN_KITCHEN", "READY", "SERVED"];

export function Progress({ seat: { session, dinerId, joinCode } }: { seat: Seat }) {
  const [run, [call]] = [useRun(), openCalls(session)];
  const callWaiter = () =>
    run(api.post("/api/diner/service-calls", {}, {}), { label: t("callWaiter"), isUrgent: true });
  return (
    <>
      {call ? (
        <Notice tone="teal">{t(call.status === "OPEN" ? "called" : "coming")}</Notice>
      ) : (
        <Act variant="default" leftSection={<IconBellRinging />} on={callWaiter}>
          {t("callWaiter")}
        </Act>
      )}
      {!session.rounds.length && <Empty>{t("noRounds")}</Empty>}
      {session.rounds.toReversed().map(({ id, round_number, status, items, cancel_reason }) => (
        <Card key={id} component="article" pb={4}>
          <Group justify="space-between" mb="xs">
            <Text fw={600}>{order("round", { n: round_number })}</Text>
            <RoundTag status={status} />
          </Group>
          {status === "CANCELED" ? (
            <Text c="dimmed">{cancel_reason}</Text>
          ) : (
            <Bar value={(100 * (STEPS.indexOf(status) + 1)) / STEPS.length} aria-label={order(status)} />
          )}
          <div className="rows">
            {items.map((item) => (
              <LineRow key={item.id} line={item} />
            ))}
          </div>
        </Card>
      ))}
      <Card>
        <Stack gap="xs">
          <Title order={2}>{t("table", { code: session.table_code })}</Title>
          {session.diners.map((it) => !it.has_left && <Who key={it.id} diner={it} isMe={it.id === dinerId} />)}
          {joinCode && <Notice tone="teal">{t("shareCode", { code: joinCode })}</Notice>}
          <Act variant="default" on={() => run(api.post("/api/diner/leave", {}, {})).then(endVisit)}>
            {t("leave")}
          </Act>
        </Stack>
      </Card>
    </>
  );
}
