// Taking an order: one tap on a dish adds it.

import { Button, Group, NativeSelect, Stack, Text, Title, UnstyledButton } from "@mantine/core";
import { useSessionStorage } from "@mantine/hooks";
import { IconPencil } from "@tabler/icons-react";
import { useState } from "react";
import type { Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { openDialog } from "../shared/dialogs";
import { formatMoney, joinDetails } from "../shared/format";
import { commonText } from "../shared/i18n";
import { newId } from "../shared/ids";
import { Counter, Search } from "../shared/inputs";
import { firstErrorUnder } from "../shared/problem";
import { matchesSearch } from "../shared/search";
import { Empty, Loaded, ProblemNotice, Tag } from "../shared/status";
import { useAttempt } from "../shared/useAttempt";
import type { Branch } from "./branch";
import { DishChoices } from "./DishChoices";
import { type Line, lineOf, totalOf } from "./lines";
import { type Dish, menuSections, sectionsToList } from "./menu";
import { t as orderText } from "./orderTexts";
import { t } from "./texts";
import { useMenu } from "./useMenu";

const MAX_DISHES_SHOWN = 120;

interface DishTileProps {
  dish: Dish;
  isOrdered: boolean;
  onClick: () => void;
}

function DishTile({ dish, isOrdered, onClick }: DishTileProps) {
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
        {dish.is_available ? formatMoney(dish.price_cents) : orderText("soldOut")}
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
  const error = serverError ?? (dish?.is_available ? undefined : orderText("soldOut"));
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
      {dish && (
        <IconButton
          icon={IconPencil}
          label={`${commonText("notes")}: ${dish.name}`}
          action={() => onEdit(dish)}
        />
      )}
      <Counter value={line.qty} onChange={onQuantity} />
    </Group>
  );
}

interface Props {
  branch: Branch;
  /**
   * The key under which an unfinished order is stored, so it survives closing the pad or reloading.
   */
  draftKey: string;
  initial?: Line[];
  diners?: Schema["Diner"][];
  onSend: (lines: Line[], roundId: string) => unknown;
}

export function OrderPad({ branch, draftKey, initial = [], diners = [], onSend }: Props) {
  const menu = useMenu(branch);
  const [emptyDraft] = useState(() => ({ id: newId(), lines: initial }));
  const [{ id, lines }, setDraft, clearDraft] = useSessionStorage({
    key: `order ${draftKey}`,
    defaultValue: emptyDraft,
    getInitialValueInEffect: false,
  });
  const [search, setSearch] = useState("");
  const [section, setSection] = useState("");
  const [dinerId, setDinerId] = useState("");
  const { isBusy, problem, attempt } = useAttempt();

  const setLine = (line: Line, lineIndex = lines.length) => {
    const updated = lines.toSpliced(lineIndex, 1, line);
    setDraft({ id, lines: updated.filter(({ qty }) => qty > 0) });
  };
  const choose = (dish: Dish, lineIndex?: number, diner_id = dinerId || null) =>
    openDialog(dish.name, (close) => (
      <DishChoices
        dish={dish}
        line={lineIndex === undefined ? undefined : lines[lineIndex]}
        onChoose={(line) => {
          setLine({ ...line, diner_id }, lineIndex);
          close();
        }}
      />
    ));
  const addDish = (dish: Dish) => {
    const needsChoices = dish.modifier_groups.some((group) => group.min);
    if (needsChoices) {
      choose(dish);
      return;
    }
    const isSameLine = (line: Line) =>
      line.product_id === dish.id &&
      !line.notes &&
      !line.modifiers.length &&
      (line.diner_id ?? "") === dinerId;
    const index = lines.findIndex(isSameLine);
    const qty = (lines[index]?.qty ?? 0) + 1;
    const line = { ...lineOf(dish, qty), diner_id: dinerId || null };
    setLine(line, index < 0 ? lines.length : index);
  };
  const sendOrder = async () => {
    const isSent = await attempt(() => onSend(lines, id));
    if (isSent) {
      clearDraft();
    }
  };
  const errors = problem?.fieldErrors ?? {};

  return (
    <Loaded query={menu}>
      {(menu) => {
        const all = menuSections(menu);
        const allDishes = all.flatMap(({ dishes }) => dishes);
        const dishes = sectionsToList(all, section, search)
          .flatMap(({ dishes }) => dishes)
          .filter((dish) => matchesSearch(search, dish.name));
        return (
          <Stack>
            <Group grow gap="xs">
              <Search value={search} onChange={setSearch} />
              <NativeSelect
                aria-label={t("order")}
                value={section}
                onChange={(event) => setSection(event.target.value)}
                data={[
                  { value: "", label: commonText("all") },
                  ...all.map((section) => ({ value: section.id, label: section.name })),
                ]}
              />
            </Group>
            {diners.length > 0 && (
              <NativeSelect
                aria-label={t("diners")}
                value={dinerId}
                onChange={(event) => setDinerId(event.target.value)}
                data={[
                  { value: "", label: t("everyone") },
                  ...diners
                    .filter((diner) => !diner.has_left)
                    .map((diner) => ({ value: diner.id, label: diner.name })),
                ]}
              />
            )}
            {!dishes.length && <Empty>{commonText("noMatch")}</Empty>}
            <div
              className="tiles"
              style={{
                gap: "0.5rem",
                gridTemplateColumns: "repeat(auto-fill, minmax(min(11rem, 45%), 1fr))",
              }}
            >
              {dishes.slice(0, MAX_DISHES_SHOWN).map((dish) => (
                <DishTile
                  key={dish.id}
                  dish={dish}
                  isOrdered={lines.some((line) => line.product_id === dish.id)}
                  onClick={() => addDish(dish)}
                />
              ))}
            </div>
            {dishes.length > MAX_DISHES_SHOWN && <Text c="dimmed">{t("narrow")}</Text>}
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
                  onQuantity={(qty) => setLine({ ...line, qty }, index)}
                />
              ))}
            </div>
            <Stack className="foot" gap="xs">
              <ProblemNotice problem={problem} shown={Object.keys(errors)} />
              <Button disabled={!lines.length} loading={isBusy} onClick={sendOrder}>
                {t("sendOrder")} · {formatMoney(totalOf(lines))}
              </Button>
            </Stack>
          </Stack>
        );
      }}
    </Loaded>
  );
}
