// Taking an order: one tap on a dish adds it.

import { Button, Group, NativeSelect, Stack, Text, Title, UnstyledButton } from "@mantine/core";
import { useSessionStorage } from "@mantine/hooks";
import { IconPencil } from "@tabler/icons-react";
import { useState } from "react";
import { api, newId, type Schema } from "../shared/api";
import { useAttempt } from "../shared/commands";
import { show } from "../shared/dialogs";
import { joinDetails, matches, money } from "../shared/format";
import { language, word } from "../shared/i18n";
import { firstErrorUnder } from "../shared/problem";
import { useKept } from "../shared/queries";
import { Counter, Empty, IconAct, Loaded, Refused, Search, Tag } from "../shared/ui";
import type { Note } from "./floor";
import {
  type Dish,
  DishChoices,
  type Line,
  lineOf,
  newItem,
  sections,
  sectionsToList,
  summary,
  t as order,
  totalOf,
} from "./orders";
import type { Branch } from "./Tables";
import { t } from "./texts";

const MOST_SHOWN = 120;

export function ordering(sessionId: string, tableCode: string, roundId: string, lines: Line[]) {
  const round = { id: roundId, items: lines.map(newItem) };
  const call = api.post("/api/waiter/sessions/{id}/rounds", { id: sessionId }, round);
  const note: Note = { kind: "round", roundId, tableCode, lines };
  return { call, label: `${tableCode} · ${summary(lines)}`, about: sessionId, note };
}

export function useMenu(branch: Branch) {
  return useKept(api.get("/api/public/menu/{branch_slug}", { branch_slug: branch.slug, lang: language.get() }));
}

function DishTile({ dish, isOrdered, onClick }: { dish: Dish; isOrdered: boolean; onClick: () => void }) {
  return (
    <UnstyledButton
      className="tile"
      mih="3.5rem"
      py={6}
      disabled={!dish.is_available}
      data-tone={isOrdered ? "teal" : "gray"}
      onClick={onClick}
    >
      <Text span fw={600} lh={1.2}>
        {dish.name}
      </Text>
      <Text span size="sm">
        {dish.is_available ? money(dish.price_cents) : order("soldOut")}
      </Text>
    </UnstyledButton>
  );
}

interface DraftLineProps {
  line: Line;
  /** Missing if the dish has left the menu. */
  dish?: Dish;
  dinerName?: string;
  serverError?: string;
  onEdit: (dish: Dish) => void;
  onQuantity: (qty: number) => void;
}

function DraftLine({ line, dish, dinerName, serverError, onEdit, onQuantity }: DraftLineProps) {
  const error = serverError ?? (dish?.is_available ? undefined : order("soldOut"));
  const modifierNames = line.modifiers.map((modifier) => modifier.name);
  return (
    <Group wrap="nowrap" gap={4}>
      <div style={{ flex: 1, minWidth: 0 }}>
        <Text>{line.product_name}</Text>
        <Text size="sm" c="dimmed">
          {joinDetails([dinerName, ...modifierNames, line.notes])}
        </Text>
        {error && <Tag tone="red">{error}</Tag>}
      </div>
      {dish && <IconAct icon={IconPencil} label={`${word("notes")}: ${dish.name}`} on={() => onEdit(dish)} />}
      <Counter value={line.qty} onChange={onQuantity} />
    </Group>
  );
}

interface Props {
  branch: Branch;
  /** The key under which an unfinished order is stored, so it survives closing the pad or reloading. */
  draftOf: string;
  initial?: Line[];
  diners?: Schema["Diner"][];
  onSend: (lines: Line[], roundId: string) => unknown;
}

export function OrderPad({ branch, draftOf, initial = [], diners = [], onSend }: Props) {
  const menu = useMenu(branch);
  const [fresh] = useState(() => ({ id: newId(), lines: initial }));
  const [{ id, lines }, setDraft, forget] = useSessionStorage({
    key: `order ${draftOf}`,
    defaultValue: fresh,
    getInitialValueInEffect: false,
  });
  const [search, setSearch] = useState("");
  const [section, setSection] = useState("");
  const [dinerId, setDinerId] = useState("");
  const { isBusy, problem, attempt } = useAttempt();

  const put = (line: Line, place = lines.length) => {
    const updated = lines.toSpliced(place, 1, line);
    setDraft({ id, lines: updated.filter(({ qty }) => qty > 0) });
  };
  const choose = (dish: Dish, place?: number, diner_id = dinerId || null) =>
    show(dish.name, (close) => (
      <DishChoices
        dish={dish}
        line={place === undefined ? undefined : lines[place]}
        onChoose={(line) => {
          put({ ...line, diner_id }, place);
          close();
        }}
      />
    ));
  const tap = (dish: Dish) => {
    const needsChoices = dish.modifier_groups.some((group) => group.min);
    if (needsChoices) {
      choose(dish);
      return;
    }
    const isSameLine = (line: Line) =>
      line.product_id === dish.id && !line.notes && !line.modifiers.length && (line.diner_id ?? "") === dinerId;
    const index = lines.findIndex(isSameLine);
    const qty = (lines[index]?.qty ?? 0) + 1;
    const line = { ...lineOf(dish, qty), diner_id: dinerId || null };
    put(line, index < 0 ? lines.length : index);
  };
  const sendOrder = async () => {
    const isSent = await attempt(() => onSend(lines, id));
    if (isSent) forget();
  };
  const errors = problem?.faults ?? {};

  return (
    <Loaded query={menu}>
      {(menu) => {
        const all = sections(menu);
        const allDishes = all.flatMap(({ dishes }) => dishes);
        const dishes = sectionsToList(all, section, search)
          .flatMap(({ dishes }) => dishes)
          .filter((dish) => matches(search, dish.name));
        return (
          <Stack>
            <Group grow gap="xs">
              <Search value={search} onChange={setSearch} />
              <NativeSelect
                aria-label={t("order")}
                value={section}
                onChange={(event) => setSection(event.target.value)}
                data={[{ value: "", label: word("all") }, ...all.map((it) => ({ value: it.id, label: it.name }))]}
              />
            </Group>
            {diners.length > 0 && (
              <NativeSelect
                aria-label={t("diners")}
                value={dinerId}
                onChange={(event) => setDinerId(event.target.value)}
                data={[
                  { value: "", label: t("everyone") },
                  ...diners.filter((it) => !it.has_left).map((it) => ({ value: it.id, label: it.name })),
                ]}
              />
            )}
            {!dishes.length && <Empty>{word("noMatch")}</Empty>}
            <div
              className="tiles"
              style={{ gap: "0.5rem", gridTemplateColumns: "repeat(auto-fill, minmax(min(11rem, 45%), 1fr))" }}
            >
              {dishes.slice(0, MOST_SHOWN).map((dish) => (
                <DishTile
                  key={dish.id}
                  dish={dish}
                  isOrdered={lines.some((line) => line.product_id === dish.id)}
                  onClick={() => tap(dish)}
                />
              ))}
            </div>
            {dishes.length > MOST_SHOWN && <Text c="dimmed">{t("narrow")}</Text>}
            {lines.length > 0 && <Title order={3}>{t("rounds")}</Title>}
            <div className="rows">
              {lines.map((line, index) => (
                <DraftLine
                  key={index}
                  line={line}
                  dish={allDishes.find((dish) => dish.id === line.product_id)}
                  dinerName={diners.find((diner) => diner.id === line.diner_id)?.name}
                  serverError={firstErrorUnder(errors, `items.${index}`)}
                  onEdit={(dish) => choose(dish, index, line.diner_id ?? null)}
                  onQuantity={(qty) => put({ ...line, qty }, index)}
                />
              ))}
            </div>
            <Stack className="foot" gap="xs">
              <Refused problem={problem} shown={Object.keys(errors)} />
              <Button disabled={!lines.length} loading={isBusy} onClick={sendOrder}>
                {t("sendOrder")} · {money(totalOf(lines))}
              </Button>
            </Stack>
          </Stack>
        );
      }}
    </Loaded>
  );
}
