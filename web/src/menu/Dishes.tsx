// Browsing the menu.

import { Button, Card, Group, Image, NativeSelect, Stack, Text, Title } from "@mantine/core";
import { IconFilter } from "@tabler/icons-react";
import { useState } from "react";
import {
  diet,
  type Dish,
  DishChoices,
  type Line,
  presence,
  sections,
  sectionsToList,
  t as order,
} from "../service/orders";
import { api, type Schema, send } from "../shared/api";
import { joinDetails, matches, money } from "../shared/format";
import { word } from "../shared/i18n";
import { Sheet } from "../shared/Sheet";
import { useStore } from "../shared/store";
import { Empty, Notice, Search, Tag } from "../shared/ui";
import { admits, countOf, filters, NO_FILTER } from "./filter";
import { Filters } from "./Filters";
import { t } from "./texts";
import { asDevice, device } from "./visit";

type Menu = Schema["Menu"];
const PAGE = 80;

function Allergens({ menu, dish }: { menu: Menu; dish: Dish }) {
  const lines = (["CONTAINS", "MAY_CONTAIN", "TRACES"] as const).flatMap((level) => {
    const names = menu.allergens.filter(({ id }) =>
      dish.allergens.some((it) => it.allergen_id === id && (it.presence ?? "CONTAINS") === level),
    );
    return names.length ? `${presence(level)}: ${names.map((it) => it.name).join(", ")}` : [];
  });
  if (dish.allergens_unknown) lines.push(t("allergensUnknown"));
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
        {dish.image && <Image src={dish.image} alt="" w="4.5rem" h="4.5rem" radius="md" loading="lazy" />}
        <Stack gap={4} flex={1} miw={0}>
          <Group justify="space-between" wrap="nowrap" align="flex-start">
            <Text span fw={600} miw={0}>
              {dish.name}
            </Text>
            <Text span flex="none">
              {money(dish.price_cents)}
            </Text>
          </Group>
          {dish.description && (
            <Text span size="sm" c="dimmed" lineClamp={2}>
              {dish.description}
            </Text>
          )}
          <Group gap={4}>
            {!dish.is_available && <Tag tone="red">{order("soldOut")}</Tag>}
            {dish.badges.map((it) => (
              <Tag key={it} tone="teal">
                {it}
              </Tag>
            ))}
            <Allergens menu={menu} dish={dish} />
          </Group>
        </Stack>
      </Group>
    </Card>
  );
}

export function DishSheet({
  menu,
  dish,
  line,
  onChoose,
  onClose,
}: {
  menu: Menu;
  dish: Dish;
  line?: Line;
  onChoose?: (line: Line) => void;
  onClose: () => void;
}) {
  const terms = menu.terms.filter((it) => dish.term_ids.includes(it.id));
  return (
    <Sheet title={dish.name} onClose={onClose}>
      <Stack>
        {dish.image && <Image src={dish.image} alt="" mah="15rem" radius="md" />}
        <Text fw={650} size="lg">
          {money(dish.price_cents)}
        </Text>
        <Text>{joinDetails([dish.description, dish.parts?.map((part) => part.name).join(" + ")])}</Text>
        <Group gap={6}>
          <Allergens menu={menu} dish={dish} />
          {dish.diets.map((it) => (
            <Tag key={it} tone="green">
              {diet(it)}
            </Tag>
          ))}
          {terms.map((it) => (
            <Tag key={it.id}>{it.name}</Tag>
          ))}
        </Group>
        {dish.is_available && onChoose ? (
          <DishChoices dish={dish} line={line} onChoose={onChoose} />
        ) : (
          <Notice>{dish.is_available ? t("joinToOrder") : order("soldOut")}</Notice>
        )}
      </Stack>
    </Sheet>
  );
}

export function Dishes({ menu, onAdd }: { menu: Menu; onAdd?: (line: Line) => void }) {
  const [[search, setSearch], [section, setSection], [most, setMost]] = [useState(""), useState(""), useState(PAGE)];
  const [open, setOpen] = useState<Dish | "filters">();
  const all = useStore(filters);
  const filter = all[menu.branch_id] ?? NO_FILTER;
  const [whole, isAdmitted] = [sections(menu), admits(filter, menu.allergens)];
  const found = sectionsToList(whole, section, search)
    .flatMap((of) => of.dishes.map((dish) => ({ section: of, dish })))
    .filter(({ dish }) => matches(search, dish.name, dish.description));
  const admitted = found.filter(({ dish }) => isAdmitted(dish));
  const closeFilters = () => {
    setOpen(undefined);
    // The server's copy affects only suggestions, so a failure to save it is ignored.
    if (device.get()) send(api.patch("/api/diner/preferences", {}, filter), { as: asDevice }).catch(() => undefined);
  };
  const addAndClose = (line: Line) => {
    onAdd?.(line);
    setOpen(undefined);
  };

  return (
    <>
      <Group wrap="nowrap" gap="xs">
        <Search flex={1} value={search} onChange={setSearch} />
        <Button
          flex="none"
          variant={countOf(filter) ? "filled" : "default"}
          leftSection={<IconFilter size="1rem" />}
          rightSection={countOf(filter) || undefined}
          onClick={() => setOpen("filters")}
        >
          {t("filters")}
        </Button>
      </Group>
      <NativeSelect
        aria-label={t("category")}
        value={section}
        onChange={(event) => setSection(event.target.value)}
        data={[{ value: "", label: t("wholeMenu") }, ...whole.map((it) => ({ value: it.id, label: it.name }))]}
      />
      {found.length > admitted.length && (
        <Text c="dimmed" size="sm">
          {t("hidden", { n: found.length - admitted.length })}
        </Text>
      )}
      {!admitted.length && <Empty>{word(whole.length ? "noMatch" : "empty")}</Empty>}
      {admitted.slice(0, most).flatMap(({ section, dish }, n) => [
        section !== admitted[n - 1]?.section && (
          <Title key={section.id} order={2} mt="xs">
            {section.name}
          </Title>
        ),
        <DishCard key={`${section.id} ${dish.id}`} menu={menu} dish={dish} onOpen={() => setOpen(dish)} />,
      ])}
      {admitted.length > most && (
        <Button variant="default" onClick={() => setMost(most + PAGE)}>
          {t("showMore")}
        </Button>
      )}
      {open === "filters" && (
        <Filters
          menu={menu}
          filter={filter}
          shown={admitted.length}
          onChange={(next) => filters.set({ ...all, [menu.branch_id]: next })}
          onClose={closeFilters}
        />
      )}
      {typeof open === "object" && (
        <DishSheet menu={menu} dish={open} onChoose={onAdd && addAndClose} onClose={() => setOpen(undefined)} />
      )}
    </>
  );
}
