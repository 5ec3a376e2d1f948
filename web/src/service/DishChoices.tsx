import { Button, Checkbox, Group, Radio, Stack, Text, Textarea } from "@mantine/core";
import { useState } from "react";
import type { Schema } from "../shared/api";
import { formatMoney } from "../shared/format";
import { commonText } from "../shared/i18n";
import { Counter } from "../shared/inputs";
import { Tag } from "../shared/status";
import { type Line, lineOf, totalOf } from "./lines";
import type { Dish } from "./menu";
import { t } from "./orderTexts";

interface DishChoicesProps {
  dish: Dish;
  line?: Line;
  onChoose: (line: Line) => void;
}

/** A dish's options, notes and quantity. */
export function DishChoices({ dish, line, onChoose }: DishChoicesProps) {
  const [qty, setQty] = useState(line?.qty ?? 1);
  const [notes, setNotes] = useState(line?.notes ?? "");
  const [ids, setIds] = useState(line?.modifiers.map((modifier) => modifier.id) ?? []);
  const chosenIn = (group: Schema["ModifierGroup"]) =>
    group.options.filter(
      (modifier) => ids.includes(modifier.id) && modifier.is_available !== false,
    );
  const chosen = lineOf(dish, qty, dish.modifier_groups.flatMap(chosenIn), notes);
  const isComplete = dish.modifier_groups.every(
    (group) => chosenIn(group).length >= (group.min ?? 0),
  );
  return (
    <Stack>
      {dish.modifier_groups.map((group) => {
        const min = group.min ?? 0;
        const max = group.max ?? group.options.length;
        const isSingleChoice = min === 1 && max === 1;
        const Choice = isSingleChoice ? Radio : Checkbox;
        const isFull = !isSingleChoice && chosenIn(group).length >= max;
        const isInGroup = (id?: string) => group.options.some((option) => option.id === id);
        const toggle = (id: string | undefined, isChecked: boolean) => {
          const others = ids.filter((other) => (isSingleChoice ? !isInGroup(other) : other !== id));
          setIds(isChecked ? [...others, id] : others);
        };
        return (
          <Stack key={group.name} gap="sm" role="group" aria-label={group.name}>
            <Text fw={600}>
              {group.name}{" "}
              <Tag tone={chosenIn(group).length < min ? "yellow" : "gray"}>
                {isSingleChoice ? t("chooseOne") : t("choose", { min, max })}
              </Tag>
            </Text>
            {group.options.map(({ id, name, price_cents, is_available }) => (
              <Choice
                key={id}
                name={group.name}
                label={price_cents ? `${name} (+${formatMoney(price_cents)})` : name}
                checked={ids.includes(id)}
                disabled={is_available === false || (isFull && !ids.includes(id))}
                onChange={(event) => toggle(id, event.target.checked)}
              />
            ))}
          </Stack>
        );
      })}
      <Textarea
        label={commonText("notes")}
        maxLength={500}
        value={notes}
        onChange={(event) => setNotes(event.target.value)}
      />
      <Group className="foot" wrap="nowrap">
        <Counter value={qty} min={1} onChange={setQty} />
        <Button flex={1} disabled={!isComplete} onClick={() => onChoose(chosen)}>
          {commonText(line ? "save" : "add")} · {formatMoney(totalOf([chosen]))}
        </Button>
      </Group>
    </Stack>
  );
}
