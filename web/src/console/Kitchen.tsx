// The kitchen display: a ticket for each station of each round, oldest first.

import { NativeSelect, SimpleGrid, Stack, Title } from "@mantine/core";
import { IconMaximize } from "@tabler/icons-react";
import { useState } from "react";
import type { Branch } from "../service/branch";
import { withTicket } from "../service/floor";
import { menuSections } from "../service/menu";
import { useMenu } from "../service/useMenu";
import type { Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { commonText } from "../shared/i18n";
import { upsert, useLive } from "../shared/live";
import { MuteButton } from "../shared/Preferences";
import { isInGroup, type Message } from "../shared/sockets";
import { playSound } from "../shared/sound";
import { ConnectionNotice, Empty, Loading, Tag } from "../shared/status";
import { Setting, useStore } from "../shared/store";
import { t } from "./kitchenTexts";
import { Page } from "./layout";
import { type Round, Ticket } from "./Ticket";
import { title } from "./titles";

const COLUMNS = ["PENDING", "IN_PROGRESS", "READY"] as const;
const chosenStation = new Setting("station", "");

function reduce(rounds: Round[] | undefined, message: Message<"kitchen">): Round[] | undefined {
  if (message.type === "SNAPSHOT") {
    return message.entity.rounds;
  }
  if (rounds && isInGroup(message, "TICKET")) {
    return rounds.map((round) => withTicket(round, message.entity));
  }
  if (rounds && isInGroup(message, "ROUND")) {
    const updated = upsert(rounds, message.entity);
    return updated.filter((round) => round.status !== "SERVED");
  }
  return rounds;
}

function tuneFor({ type }: Message<"kitchen">): "news" | "alarm" | undefined {
  if (type === "ROUND_SUBMITTED") {
    return "news";
  }
  if (type === "ROUND_CANCELED" || type === "ROUND_ITEM_DELETED") {
    return "alarm";
  }
  return undefined;
}

/** A canceled ticket goes to the first column, where the cook must acknowledge it. */
function columnOf(round: Round, ticket: Schema["Ticket"]) {
  const isCanceled = round.status === "CANCELED" || ticket.status === "CANCELED";
  return isCanceled ? "PENDING" : ticket.status;
}

/** A promotion lists none itself, because its ticket shows those of its components. */
function allergenNamesByDish(menu?: Schema["Menu"]): Map<string, string[]> {
  const names = new Map<string, string[]>();
  if (!menu) {
    return names;
  }
  const nameOf = (id: string) => menu.allergens.find((allergen) => allergen.id === id)?.name;
  for (const dish of menuSections(menu).flatMap((section) => section.dishes)) {
    const allergens = dish.parts ? [] : dish.allergens;
    names.set(
      dish.id,
      allergens.flatMap(({ allergen_id }) => nameOf(allergen_id) ?? []),
    );
  }
  return names;
}

function toggleFullScreen(): Promise<void> {
  if (document.fullscreenElement) {
    return document.exitFullscreen();
  }
  return document.documentElement.requestFullscreen();
}

export function Kitchen({ branch }: { branch: Branch }) {
  const station = useStore(chosenStation);
  const menu = useMenu(branch).data;
  const [seen, setSeen] = useState<string[]>([]);
  const isAtStation = (ticket: Schema["Ticket"]) => !station || ticket.station === station;

  const view = useLive("kitchen", reduce, {
    branchId: branch.id,
    onMessage: (message) => {
      const tune = tuneFor(message);
      if (tune && isInGroup(message, "ROUND") && message.entity.tickets.some(isAtStation)) {
        playSound(tune);
      }
    },
  });

  const rounds = view.state ?? [];
  const oldestFirst = rounds.toSorted(
    (a, b) => Date.parse(a.submitted_at!) - Date.parse(b.submitted_at!),
  );
  const cards = oldestFirst.flatMap((round) => round.tickets.map((ticket) => ({ round, ticket })));
  const stationNames = new Set([station, ...cards.map((card) => card.ticket.station)]);
  const stations = [...stationNames].filter(Boolean).sort();
  const tickets = cards.filter(({ ticket }) => !seen.includes(ticket.id) && isAtStation(ticket));
  const allergenNames = allergenNamesByDish(menu);
  const allergensOf = (productId: string) => allergenNames.get(productId) ?? [];

  const tools = (
    <>
      <NativeSelect
        aria-label={t("station")}
        data={[{ value: "", label: commonText("all") }, ...stations]}
        value={station}
        onChange={(event) => chosenStation.set(event.target.value)}
      />
      <MuteButton />
      <IconButton icon={IconMaximize} label={t("fullScreen")} action={toggleFullScreen} />
    </>
  );
  return (
    <Page title={title("kitchen")} tools={tools}>
      <ConnectionNotice view={view} />
      {!view.state ? (
        <Loading />
      ) : (
        <SimpleGrid cols={{ base: 1, sm: 3 }}>
          {COLUMNS.map((column) => {
            const columnTickets = tickets.filter(
              ({ round, ticket }) => columnOf(round, ticket) === column,
            );
            return (
              <Stack key={column} component="section" aria-label={t(column)} gap="sm">
                <Title order={2} fz="1.4rem">
                  {t(column)} <Tag>{columnTickets.length}</Tag>
                </Title>
                {!columnTickets.length && <Empty>{t("nothing")}</Empty>}
                {columnTickets.map((card) => (
                  <Ticket
                    key={card.ticket.id}
                    {...card}
                    allergensOf={allergensOf}
                    onSeen={() => setSeen([...seen, card.ticket.id])}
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
