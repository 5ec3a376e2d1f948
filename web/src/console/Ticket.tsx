import { Group, Stack, Text, UnstyledButton } from "@mantine/core";
import { api, type Schema } from "../shared/api";
import { useRun } from "../shared/commands";
import { formatMinutes } from "../shared/format";
import { notifyError } from "../shared/notify";
import { Tag, type Tone } from "../shared/status";
import { useNow } from "../shared/useNow";
import { t } from "./kitchenTexts";

const SLOW_SECONDS = 10 * 60;
const LATE_SECONDS = 20 * 60;

export type Round = Schema["Round"];

const CAPTIONS = {
  PENDING: "start",
  IN_PROGRESS: "finish",
  CANCELED: "seen",
  READY: "waiting",
  DELIVERED: "waiting",
} as const;

function ticketTone(status: Schema["Ticket"]["status"], ageSeconds: number): Tone {
  if (status === "CANCELED") {
    return "red";
  }
  if (status === "READY") {
    return "green";
  }
  if (ageSeconds > LATE_SECONDS) {
    return "red";
  }
  return ageSeconds > SLOW_SECONDS ? "yellow" : "blue";
}

interface TicketItemProps {
  item: Schema["Item"];
  /** The components of a promotion that this station prepares. */
  components: Schema["Item"]["components"];
  isCanceled: boolean;
  allergensOf: (productId: string) => string[];
}

function TicketItem({ item, components, isCanceled, allergensOf }: TicketItemProps) {
  const details = [
    ...components.map((component) => `${component.qty * item.qty} × ${component.product_name}`),
    ...item.modifiers.map((modifier) => `+ ${modifier.name}`),
  ];
  const allergens = new Set(
    [item, ...components].flatMap(({ product_id }) => allergensOf(product_id)),
  );
  return (
    <Stack gap={2} td={isCanceled ? "line-through" : undefined}>
      <b>
        {item.qty} × {item.product_name}
      </b>
      {details.map((text, index) => (
        <Text span key={index} fz="1.25rem">
          {text}
        </Text>
      ))}
      {item.notes && (
        <div className="notice" data-tone="yellow">
          {item.notes}
        </div>
      )}
      <Group gap={4} fz="1.25rem">
        {[...allergens].map((name) => (
          <Tag key={name} tone="orange">
            {name}
          </Tag>
        ))}
      </Group>
    </Stack>
  );
}

interface TicketProps {
  round: Round;
  ticket: Schema["Ticket"];
  allergensOf: (productId: string) => string[];
  onSeen: () => void;
}

export function Ticket({ round, ticket, allergensOf, onSeen }: TicketProps) {
  const run = useRun();
  const now = useNow(10_000);
  const { id, station } = ticket;
  const status = round.status === "CANCELED" ? "CANCELED" : ticket.status;
  const age = (now - Date.parse(round.submitted_at ?? round.placed_at)) / 1000;
  const tone = ticketTone(status, age);
  const advance = () => {
    const next = status === "PENDING" ? "IN_PROGRESS" : "READY";
    run(api.post("/api/kitchen/tickets/{id}/status", { id }, { status: next })).catch(notifyError);
  };
  const componentsOf = (item: Schema["Item"]) =>
    item.components.filter((component) => component.station === station);
  return (
    <UnstyledButton
      className="ticket"
      data-tone={tone}
      disabled={status === "READY"}
      c="inherit"
      onClick={status === "CANCELED" ? onSeen : advance}
    >
      <Group justify="space-between" gap="xs">
        <Text span fz="2rem" fw={750} lh={1}>
          {round.table_code}
        </Text>
        <Tag tone={tone}>{formatMinutes(age)}</Tag>
      </Group>
      <Text span c="dimmed" size="lg">
        {station}
      </Text>
      {round.items
        .filter((item) => ticket.item_ids.includes(item.id))
        .map((item) => (
          <TicketItem
            key={item.id}
            item={item}
            components={componentsOf(item)}
            isCanceled={status === "CANCELED"}
            allergensOf={allergensOf}
          />
        ))}
      {round.voided_items
        .filter((item) => item.station === station || componentsOf(item).length)
        .map((item, index) => (
          <s key={index} className="notice" data-tone="red">
            {item.qty} × {item.product_name}
          </s>
        ))}
      <span>{t(CAPTIONS[status])}</span>
    </UnstyledButton>
  );
}
