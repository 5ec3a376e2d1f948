// Taking an order: one tap on a dish adds it.

import { Button, Group, NativeSelect, Stack, Text, Title, UnstyledButton } from "@mantine/core";
import { IconPencil } from "@tabler/icons-react";
import { useSessionStorage } from "@mantine/hooks";
import { useState } from "react";
import { api, newId, type Schema } from "../shared/api";
import { useAttempt } from "../shared/commands";
import { show } from "../shared/dialogs";
import { matches, money } from "../shared/format";
import { language, word } from "../shared/i18n";
import { useKept } from "../shared/queries";
import { Counter, Empty, IconAct, Loaded, Refused, Search, Tag } from "../shared/ui";
import type { Note } from "./floor";
import { type Dish, DishChoices, type Line, lineOf, newItem, sections, summary, t as order, totalOf } from "./orders";
import type { Branch } from "./Tables";
import { t } from "./texts";

const MOST_SHOWN = 120;

export function ordering(sessionId: string, tableCode: string, roundId: string, lines: Line[]) {
  const call = api.post(
    "/api/waiter/sessions/{id}/rounds",
    { id: sessionId },
    { id: roundId, items: lines.map(newItem) },
  );
  const note: Note = { kind: "round", roundId, tableCode, lines };
  return { call, label: `${tableCode} · ${summary(lines)}`, about: sessionId, note };
}

export function useMenu(branch: Branch) {
  return useKept(api.get("/api/public/menu/{branch_slug}", { branch_slug: branch.slug, lang: language.get() }));
}

interface Props {
  branch: Branch;
  /** A half-taken order is kept under this name, through closing the pad and reloading. */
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

  const put = (line: Line, place = lines.length) =>
    setDraft({ id, lines: lines.toSpliced(place, 1, line).filter((it) => it.qty > 0) });
  const choose = (dish: Dish, place?: number, diner_id = dinerId || null) =>
    show(dish.name, (close) => (
      <DishChoices
        dish={dish}
        line={lines[place ?? -1]}
        onChoose={(line) => {
          put({ ...line, diner_id }, place);
          close();
        }}
      />
    ));
  const tap = (dish: Dish) => {
    if (dish.modifier_groups.some((group) => group.min)) return choose(dish);
    const twin = lines.findIndex(
      (it) => it.product_id === dish.id && !it.notes && !it.modifiers.length && (it.diner_id ?? "") === dinerId,
    );
    put({ ...lineOf(dish, (lines[twin]?.qty ?? 0) + 1), diner_id: dinerId || null }, twin < 0 ? undefined : twin);
  };

  return (
    <Loaded query={menu}>
      {(menu) => {
        const all = sections(menu);
        const dishes = all
          .flatMap((it) => (search || !section || it.id === section ? it.dishes : []))
          .filter((it) => matches(search, it.name));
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
                <UnstyledButton
                  key={dish.id}
                  className="tile"
                  mih="3.5rem"
                  py={6}
                  disabled={!dish.is_available}
                  data-tone={lines.some((it) => it.product_id === dish.id) ? "teal" : "gray"}
                  onClick={() => tap(dish)}
                >
                  <Text span fw={600} lh={1.2}>
                    {dish.name}
                  </Text>
                  <Text span size="sm">
                    {dish.is_available ? money(dish.price_cents) : order("soldOut")}
                  </Text>
                </UnstyledButton>
              ))}
            </div>
            {dishes.length > MOST_SHOWN && <Text c="dimmed">{t("narrow")}</Text>}
            {lines.length > 0 && <Title order={3}>{t("rounds")}</Title>}
            <div className="rows">
              {lines.map((line, n) => {
                const dish = all.flatMap((it) => it.dishes).find((it) => it.id === line.product_id);
                const fault =
                  Object.entries(problem?.faults ?? {}).find(([path]) => path.startsWith(`items.${n}.`))?.[1] ??
                  (!dish?.is_available && order("soldOut"));
                return (
                  <Group key={n} wrap="nowrap" gap={4}>
                    <div style={{ flex: 1, minWidth: 0 }}>
                      <Text>{line.product_name}</Text>
                      <Text size="sm" c="dimmed">
                        {[
                          diners.find((it) => it.id === line.diner_id)?.name,
                          ...line.modifiers.map((it) => it.name),
                          line.notes,
                        ]
                          .filter(Boolean)
                          .join(" · ")}
                      </Text>
                      {fault && <Tag tone="red">{fault}</Tag>}
                    </div>
                    {dish && (
                      <IconAct
                        icon={IconPencil}
                        label={`${word("notes")}: ${dish.name}`}
                        on={() => choose(dish, n, line.diner_id ?? null)}
                      />
                    )}
                    <Counter value={line.qty} onChange={(qty) => put({ ...line, qty }, n)} />
                  </Group>
                );
              })}
            </div>
            <Stack className="foot" gap="xs">
              <Refused problem={problem} shown={Object.keys(problem?.faults ?? {})} />
              <Button
                disabled={!lines.length}
                loading={isBusy}
                onClick={() => void attempt(() => onSend(lines, id)).then((isSent) => isSent && forget())}
              >
                {t("sendOrder")} · {money(totalOf(lines))}
              </Button>
            </Stack>
          </Stack>
        );
      }}
    </Loaded>
  );
}
