// Browsing the menu.

import { Button, Group, NativeSelect, Text, Title } from "@mantine/core";
import { IconFilter } from "@tabler/icons-react";
import { useState } from "react";
import type { Line } from "../service/lines";
import { type Dish, menuSections, sectionsToList } from "../service/menu";
import { api, send } from "../shared/api";
import { commonText } from "../shared/i18n";
import { Search } from "../shared/inputs";
import { matchesSearch } from "../shared/search";
import { Empty } from "../shared/status";
import { useStore } from "../shared/store";
import { DishCard, DishPanel, type Menu } from "./DishDetails";
import { countFilters, dishPredicate, filters, NO_FILTER } from "./filter";
import { Filters } from "./Filters";
import { t } from "./texts";
import { device, deviceCredentials } from "./visit";
const PAGE_SIZE = 80;

export interface DishSheetProps {
  menu: Menu;
  dish: Dish;
  line?: Line;
  onChoose?: (line: Line) => void;
  onClose: () => void;
}

export function Dishes({ menu, onAdd }: { menu: Menu; onAdd?: (line: Line) => void }) {
  const [search, setSearch] = useState("");
  const [section, setSection] = useState("");
  const [limit, setLimit] = useState(PAGE_SIZE);
  const [open, setOpen] = useState<Dish | "filters">();
  const all = useStore(filters);
  const filter = all[menu.branch_id] ?? NO_FILTER;
  const allSections = menuSections(menu);
  const passesFilter = dishPredicate(filter, menu.allergens);
  const found = sectionsToList(allSections, section, search)
    .flatMap((group) => group.dishes.map((dish) => ({ section: group, dish })))
    .filter(({ dish }) => matchesSearch(search, dish.name, dish.description));
  const visible = found.filter(({ dish }) => passesFilter(dish));
  const closeFilters = () => {
    setOpen(undefined);
    // The server's copy affects only suggestions, so a failure to save it is ignored.
    if (device.get()) {
      const call = api.patch("/api/diner/preferences", {}, filter);
      send(call, { as: deviceCredentials }).catch(() => undefined);
    }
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
          variant={countFilters(filter) ? "filled" : "default"}
          leftSection={<IconFilter size="1rem" />}
          rightSection={countFilters(filter) || undefined}
          onClick={() => setOpen("filters")}
        >
          {t("filters")}
        </Button>
      </Group>
      <NativeSelect
        aria-label={t("category")}
        value={section}
        onChange={(event) => setSection(event.target.value)}
        data={[
          { value: "", label: t("wholeMenu") },
          ...allSections.map((section) => ({ value: section.id, label: section.name })),
        ]}
      />
      {found.length > visible.length && (
        <Text c="dimmed" size="sm">
          {t("hidden", { n: found.length - visible.length })}
        </Text>
      )}
      {!visible.length && <Empty>{commonText(allSections.length ? "noMatch" : "empty")}</Empty>}
      {visible.slice(0, limit).flatMap(({ section, dish }, index) => [
        section !== visible[index - 1]?.section && (
          <Title key={section.id} order={2} mt="xs">
            {section.name}
          </Title>
        ),
        <DishCard
          key={`${section.id} ${dish.id}`}
          menu={menu}
          dish={dish}
          onOpen={() => setOpen(dish)}
        />,
      ])}
      {visible.length > limit && (
        <Button variant="default" onClick={() => setLimit(limit + PAGE_SIZE)}>
          {t("showMore")}
        </Button>
      )}
      {open === "filters" && (
        <Filters
          menu={menu}
          filter={filter}
          shown={visible.length}
          onChange={(next) => filters.set({ ...all, [menu.branch_id]: next })}
          onClose={closeFilters}
        />
      )}
      {typeof open === "object" && (
        <DishPanel
          menu={menu}
          dish={open}
          onChoose={onAdd && addAndClose}
          onClose={() => setOpen(undefined)}
        />
      )}
    </>
  );
}
