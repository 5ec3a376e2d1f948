// The table's rounds as they advance, its diners, and calling the waiter.

import { Card, Group, Progress as Bar, Stack, Text, Title } from "@mantine/core";
import { IconBellRinging } from "@tabler/icons-react";
import { openCalls } from "../service/floor";
import { LineRow, RoundTag } from "../service/orders";
import { t as orderText } from "../service/orderTexts";
import { api } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { useRun } from "../shared/commands";
import { Empty, Notice } from "../shared/status";
import { DinerName } from "./Cart";
import type { Seat } from "./table";
import { t } from "./texts";
import { endVisit } from "./visit";

const STEPS = ["PENDING", "CONFIRMED", "SUBMITTED", "IN_KITCHEN", "READY", "SERVED"];

export function Progress({ seat: { session, dinerId, joinCode } }: { seat: Seat }) {
  const run = useRun();
  const [call] = openCalls(session);
  const callWaiter = () =>
    run(api.post("/api/diner/service-calls", {}, {}), { label: t("callWaiter"), isUrgent: true });
  return (
    <>
      {call ? (
        <Notice tone="teal">{t(call.status === "OPEN" ? "called" : "coming")}</Notice>
      ) : (
        <ActionButton variant="default" leftSection={<IconBellRinging />} action={callWaiter}>
          {t("callWaiter")}
        </ActionButton>
      )}
      {!session.rounds.length && <Empty>{t("noRounds")}</Empty>}
      {session.rounds.toReversed().map(({ id, round_number, status, items, cancel_reason }) => (
        <Card key={id} component="article" pb={4}>
          <Group justify="space-between" mb="xs">
            <Text fw={600}>{orderText("round", { n: round_number })}</Text>
            <RoundTag status={status} />
          </Group>
          {status === "CANCELED" ? (
            <Text c="dimmed">{cancel_reason}</Text>
          ) : (
            <Bar
              value={(100 * (STEPS.indexOf(status) + 1)) / STEPS.length}
              aria-label={orderText(status)}
            />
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
          {session.diners.map(
            (diner) =>
              !diner.has_left && (
                <DinerName key={diner.id} diner={diner} isMe={diner.id === dinerId} />
              ),
          )}
          {joinCode && <Notice tone="teal">{t("shareCode", { code: joinCode })}</Notice>}
          <ActionButton
            variant="default"
            action={() => run(api.post("/api/diner/leave", {}, {})).then(endVisit)}
          >
            {t("leave")}
          </ActionButton>
        </Stack>
      </Card>
    </>
  );
}
