// One dish, as a card in a list and as a panel for ordering it.

import { Card, Group, Image, Stack, Text } from "@mantine/core";
import { DishChoices } from "../service/DishChoices";
import type { Dish } from "../service/menu";
import { dietText, presenceText, t as orderText } from "../service/orderTexts";
import type { Schema } from "../shared/api";
import { formatMoney, joinDetails } from "../shared/format";
import { SidePanel } from "../shared/SidePanel";
import { Notice, Tag } from "../shared/status";
import type { DishSheetProps } from "./Dishes";
import { t } from "./texts";

export type Menu = Schema["Menu"];

function Allergens({ menu, dish }: { menu: Menu; dish: Dish }) {
  const lines = (["CONTAINS", "MAY_CONTAIN", "TRACES"] as const).flatMap((level) => {
    const names = menu.allergens.filter(({ id }) =>
      dish.allergens.some(
        (declared) => declared.allergen_id === id && (declared.presence ?? "CONTAINS") === level,
      ),
    );
    return names.length
      ? `${presenceText(level)}: ${names.map((allergen) => allergen.name).join(", ")}`
      : [];
  });
  if (dish.allergens_unknown) {
    lines.push(t("allergensUnknown"));
  }
  return lines.map((line) => (
    <Tag key={line} tone="orange">
      {line}
    </Tag>
  ));
}

export function DishCard({ menu, dish, onOpen }: { menu: Menu; dish: Dish; onOpen: () => void }) {
  return (
    <Card component="button" className="row-button" p="sm" mt={-6} onClick={onOpen}>
      <Group wrap="nowrap" align="flex-start" w="100%">
        {dish.image && (
          <Image src={dish.image} alt="" w="4.5rem" h="4.5rem" radius="md" loading="lazy" />
        )}
        <Stack gap={4} flex={1} miw={0}>
          <Group justify="space-between" wrap="nowrap" align="flex-start">
            <Text span fw={600} miw={0}>
              {dish.name}
            </Text>
            <Text span flex="none">
              {formatMoney(dish.price_cents)}
            </Text>
          </Group>
          {dish.description && (
            <Text span size="sm" c="dimmed" lineClamp={2}>
              {dish.description}
            </Text>
          )}
          <Group gap={4}>
            {!dish.is_available && <Tag tone="red">{orderText("soldOut")}</Tag>}
            {dish.badges.map((badge) => (
              <Tag key={badge} tone="teal">
                {badge}
              </Tag>
            ))}
            <Allergens menu={menu} dish={dish} />
          </Group>
        </Stack>
      </Group>
    </Card>
  );
}

export function DishPanel({ menu, dish, line, onChoose, onClose }: DishSheetProps) {
  const terms = menu.terms.filter((term) => dish.term_ids.includes(term.id));
  return (
    <SidePanel title={dish.name} onClose={onClose}>
      <Stack>
        {dish.image && <Image src={dish.image} alt="" mah="15rem" radius="md" />}
        <Text fw={650} size="lg">
          {formatMoney(dish.price_cents)}
        </Text>
        <Text>
          {joinDetails([dish.description, dish.parts?.map((part) => part.name).join(" + ")])}
        </Text>
        <Group gap={6}>
          <Allergens menu={menu} dish={dish} />
          {dish.diets.map((diet) => (
            <Tag key={diet} tone="green">
              {dietText(diet)}
            </Tag>
          ))}
          {terms.map((term) => (
            <Tag key={term.id}>{term.name}</Tag>
          ))}
        </Group>
        {dish.is_available && onChoose ? (
          <DishChoices dish={dish} line={line} onChoose={onChoose} />
        ) : (
          <Notice>{dish.is_available ? t("joinToOrder") : orderText("soldOut")}</Notice>
        )}
      </Stack>
    </SidePanel>
  );
}
