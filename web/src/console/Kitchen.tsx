// The kitchen display: a ticket for each station of each round, oldest first.

import { Group, NativeSelect, SimpleGrid, Stack, Text, Title, UnstyledButton } from "@mantine/core";
import { IconMaximize } from "@tabler/icons-react";
import { useState } from "react";
import { withTicket } from "../service/floor";
import { useMenu } from "../service/OrderPad";
import { sections } from "../service/orders";
import type { Branch } from "../service/Tables";
import { api, type Schema } from "../shared/api";
import { complain, useRun } from "../shared/commands";
import { minutes } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { type Message, upsert, useLive } from "../shared/live";
import { ring } from "../shared/sound";
import { Setting, useStore } from "../shared/store";
import { Empty, IconAct, LinkState, Loading, Mute, Tag, useNow } from "../shared/ui";
import { Page } from "./parts";
import { title } from "./titles";

const t = texts({
  PENDING: ["Nuevas", "New", "Novas"],
  IN_PROGRESS: ["En preparación", "Cooking", "Em preparo"],
  READY: ["Listas", "Ready", "Prontas"],
  start: ["Empezar", "Start", "Começar"],
  finish: ["Lista", "Ready", "Pronta"],
  waiting: ["Espera al mesero", "Waiting for the waiter", "Aguarda o garçom"],
  seen: ["Cancelada · Entendido", "Canceled · Got it", "Cancelada · Entendido"],
  station: ["Estación", "Station", "Praça"],
  fullScreen: ["Pantalla completa", "Full screen", "Tela cheia"],
  nothing: ["Nada por ahora.", "Nothing for now.", "Nada por enquanto."],
});
const COLUMNS = ["PENDING", "IN_PROGRESS", "READY"] as const;
const [SLOW_SECONDS, LATE_SECONDS] = [10 * 60, 20 * 60];
const chosenStation = new Setting("station", "");

type Round = Schema["Round"];

function reduce({ rounds }: { rounds: Round[] }, { type, entity }: Message) {
  if (type.startsWith("TICKET_"))
    return { rounds: rounds.map((round) => withTicket(round, entity as Schema["TicketView"])) };
  return {
    rounds: type.startsWith("ROUND_") ? upsert(rounds, entity as Round).filter((it) => it.status !== "SERVED") : rounds,
  };
}

function Ticket({
  round,
  ticket,
  allergensOf,
  onSeen,
}: {
  round: Round;
  ticket: Schema["Ticket"];
  allergensOf: (productId: string) => string[];
  onSeen: () => void;
}) {
  const [run, now] = [useRun(), useNow(10_000)];
  const { id, station } = ticket;
  const status = round.status === "CANCELED" ? "CANCELED" : ticket.status;
  const age = (now - Date.parse(round.submitted_at ?? round.placed_at)) / 1000;
  const tone =
    status === "CANCELED"
      ? "red"
      : status === "READY"
        ? "green"
        : age > LATE_SECONDS
          ? "red"
          : age > SLOW_SECONDS
            ? "yellow"
            : "blue";
  const advance = () =>
    run(
      api.post("/api/kitchen/tickets/{id}/status", { id }, { status: status === "PENDING" ? "IN_PROGRESS" : "READY" }),
    ).catch(complain);
  const partsOf = (item: Schema["Item"]) => item.components.filter((it) => it.station === station);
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
        <Tag tone={tone}>{minutes(age)}</Tag>
      </Group>
      <Text span c="dimmed" size="lg">
        {station}
      </Text>
      {round.items
        .filter((it) => ticket.item_ids.includes(it.id))
        .map((item) => (
          <Stack key={item.id} gap={2} td={status === "CANCELED" ? "line-through" : undefined}>
            <b>
              {item.qty} × {item.product_name}
            </b>
            {[
              ...partsOf(item).map((it) => `${it.qty * item.qty} × ${it.product_name}`),
              ...item.modifiers.map((it) => `+ ${it.name}`),
            ].map((text, n) => (
              <Text span key={n} fz="1.25rem">
                {text}
              </Text>
            ))}
            {item.notes && (
              <div className="notice" data-tone="yellow">
                {item.notes}
              </div>
            )}
            <Group gap={4} fz="1.25rem">
              {[...new Set([item, ...partsOf(item)].flatMap((it) => allergensOf(it.product_id)))].map((name) => (
                <Tag key={name} tone="orange">
                  {name}
                </Tag>
              ))}
            </Group>
          </Stack>
        ))}
      {round.voided_items
        .filter((it) => it.station === station || partsOf(it).length)
        .map((item, n) => (
          <s key={n} className="notice" data-tone="red">
            {item.qty} × {item.product_name}
          </s>
        ))}
      <span>
        {t(
          (
            {
              PENDING: "start",
              IN_PROGRESS: "finish",
              CANCELED: "seen",
              READY: "waiting",
              DELIVERED: "waiting",
            } as const
          )[status],
        )}
      </span>
    </UnstyledButton>
  );
}

export function Kitchen({ branch }: { branch: Branch }) {
  const [station, menu] = [useStore(chosenStation), useMenu(branch).data];
  const [seen, setSeen] = useState<string[]>([]);
  const view = useLive(`/ws/kitchen?branch_id=${branch.id}`, reduce, {
    onMessage: ({ type, entity }) => {
      const tune = type === "ROUND_SUBMITTED" ? "news" : /^ROUND_(CANCELED|ITEM_DELETED)/.test(type) && "alarm";
      if (tune && (entity as Round).tickets.some((it) => !station || it.station === station)) ring(tune);
    },
  });
  const rounds = view.state?.rounds.toSorted((a, b) => Date.parse(a.submitted_at!) - Date.parse(b.submitted_at!)) ?? [];
  const all = rounds.flatMap((round) => round.tickets.map((ticket) => ({ round, ticket })));
  const stations = [...new Set([station, ...all.map((it) => it.ticket.station)])].filter(Boolean).sort();
  const tickets = all.filter(({ ticket }) => !seen.includes(ticket.id) && (!station || ticket.station === station));
  const dishes = new Map(
    menu && sections(menu).flatMap((it) => it.dishes.map((dish) => [dish.id, dish.parts ? [] : dish.allergens])),
  );
  const allergensOf = (id: string) =>
    dishes.get(id)?.flatMap((it) => menu?.allergens.find(({ id }) => id === it.allergen_id)?.name ?? []) ?? [];

  const tools = (
    <>
      <NativeSelect
        aria-label={t("station")}
        data={[{ value: "", label: word("all") }, ...stations]}
        value={station}
        onChange={(event) => chosenStation.set(event.target.value)}
      />
      <Mute />
      <IconAct
        icon={IconMaximize}
        label={t("fullScreen")}
        on={() =>
          document.fullscreenElement ? document.exitFullscreen() : document.documentElement.requestFullscreen()
        }
      />
    </>
  );
  return (
    <Page title={title("kitchen")} tools={tools}>
      <LinkState view={view} />
      {!view.state ? (
        <Loading />
      ) : (
        <SimpleGrid cols={{ base: 1, sm: 3 }}>
          {COLUMNS.map((column) => {
            const own = tickets.filter(
              ({ round, ticket }) =>
                ([round.status, ticket.status].includes("CANCELED") ? "PENDING" : ticket.status) === column,
            );
            return (
              <Stack key={column} component="section" aria-label={t(column)} gap="sm">
                <Title order={2} fz="1.4rem">
                  {t(column)} <Tag>{own.length}</Tag>
                </Title>
                {!own.length && <Empty>{t("nothing")}</Empty>}
                {own.map((it) => (
                  <Ticket
                    key={it.ticket.id}
                    {...it}
                    allergensOf={allergensOf}
                    onSeen={() => setSeen([...seen, it.ticket.id])}
                  />
                ))}
              </Stack>
            );
          })}
        </SimpleGrid>
      )}
    </Page>
  );
}
