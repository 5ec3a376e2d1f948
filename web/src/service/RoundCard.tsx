import { Button, Card, Group, Text } from "@mantine/core";
import { api, type Schema } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { useRun } from "../shared/commands";
import { openFormDialog } from "../shared/dialogs";
import { formatTime } from "../shared/format";
import { commonText } from "../shared/i18n";
import { hasPermission } from "../shared/session";
import { Tag } from "../shared/status";
import { commandDetails } from "./commands";
import type { Session } from "./floor";
import { LineRow, RoundTag } from "./orders";
import { t as orderText } from "./orderTexts";
import { reasonField } from "./reasonField";
import { t } from "./texts";
import { VoidButton } from "./VoidButton";

export function RoundCard({ session, round }: { session: Session; round: Schema["Round"] }) {
  const run = useRun();
  const { id, status } = round;
  const statusChange = (status: Schema["RoundStatus"], reason?: string) =>
    api.post("/api/kitchen/rounds/{id}/status", { id }, { status, reason });
  const statusButton = (next: Schema["RoundStatus"], label: string) => (
    <ActionButton action={() => run(statusChange(next), commandDetails(session, label))}>
      {label}
    </ActionButton>
  );
  const mayUndo =
    status !== "CANCELED" &&
    (!round.submitted_at || hasPermission("cancel_submitted_rounds", session.branch_id));
  const readyEarly =
    status === "IN_KITCHEN" ? round.tickets.filter((ticket) => ticket.status === "READY") : [];

  const cancel = () =>
    openFormDialog<{ reason: string }>(t("cancelRound"), {
      fields: [reasonField()],
      submit: t("cancelRound"),
      isDangerous: true,
      onSubmit: (values, run) =>
        run(statusChange("CANCELED", values.reason), commandDetails(session, t("cancelRound"))),
    });
  const serveTicket = (ticketId: string) => {
    const call = api.post(
      "/api/kitchen/tickets/{id}/status",
      { id: ticketId },
      { status: "DELIVERED" },
    );
    return run(call, commandDetails(session, t("serve")));
  };

  return (
    <Card component="article">
      <Group justify="space-between">
        <Text fw={600}>
          {orderText("round", { n: round.round_number })}{" "}
          <Text span c="dimmed" size="sm">
            {formatTime(round.placed_at)}
          </Text>
        </Text>
        <RoundTag status={status} />
      </Group>
      <div className="rows">
        {round.items.map((item) => {
          const diner = session.diners.find((diner) => diner.id === item.diner_id);
          return (
            <LineRow key={item.id} line={item} under={diner && <Tag>{diner.name}</Tag>}>
              {mayUndo && <VoidButton session={session} roundId={id} item={item} />}
            </LineRow>
          );
        })}
        {round.voided_items.map((item, index) => (
          <Text key={index} c="dimmed" size="sm">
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
        {status === "PENDING" && statusButton("CONFIRMED", commonText("confirm"))}
        {status === "CONFIRMED" &&
          hasPermission("submit_rounds", session.branch_id) &&
          statusButton("SUBMITTED", t("submit"))}
        {status === "READY" && statusButton("SERVED", t("serve"))}
        {readyEarly.map(({ id, station }) => (
          <ActionButton key={id} action={() => serveTicket(id)}>
            {t("serve")}: {station}
          </ActionButton>
        ))}
      </Group>
    </Card>
  );
}
