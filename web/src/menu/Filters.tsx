import { Button, Chip, Group, Radio, Stack, Title } from "@mantine/core";
import { DIETS, dietText } from "../service/orderTexts";
import type { Schema } from "../shared/api";
import { SidePanel } from "../shared/SidePanel";
import { Notice } from "../shared/status";
import { type Filter, NO_FILTER } from "./filter";
import { t } from "./texts";

interface Props {
  menu: Schema["Menu"];
  filter: Filter;
  shown: number;
  onChange: (filter: Filter) => void;
  onClose: () => void;
}

export function Filters({ menu, filter, shown, onChange, onClose }: Props) {
  const cooking = menu.terms.filter((term) => term.kind === "COOKING_METHOD");
  const chips = (key: Exclude<keyof Filter, "strictness">, all: { id: string; name: string }[]) =>
    all.length > 0 && (
      <Stack gap="xs" role="group" aria-label={t(key)}>
        <Title order={3}>{t(key)}</Title>
        <Chip.Group
          multiple
          value={filter[key]}
          onChange={(ids) => onChange({ ...filter, [key]: ids })}
        >
          <Group gap="xs">
            {all.map(({ id, name }) => (
              <Chip key={id} value={id}>
                {name}
              </Chip>
            ))}
          </Group>
        </Chip.Group>
      </Stack>
    );
  return (
    <SidePanel title={t("filters")} onClose={onClose}>
      <Stack gap="lg">
        {chips("allergens", menu.allergens)}
        <Stack gap="sm" role="radiogroup" aria-label={t("allergens")}>
          {(["strict", "moderate", "lenient"] as const).map((strictness) => (
            <Radio
              key={strictness}
              name="strictness"
              label={t(strictness)}
              description={t(`${strictness}Means`)}
              checked={filter.strictness === strictness}
              onChange={() => onChange({ ...filter, strictness })}
            />
          ))}
        </Stack>
        <Notice>{t("tellStaff")}</Notice>
        {chips(
          "diets",
          DIETS.map((id) => ({ id, name: dietText(id) })),
        )}
        {chips("exclude_cooking", cooking)}
        {chips("require_cooking", cooking)}
        <Group className="foot" grow>
          <Button variant="default" onClick={() => onChange(NO_FILTER)}>
            {t("clearFilters")}
          </Button>
          <Button onClick={onClose}>{t("showDishes", { n: shown })}</Button>
        </Group>
      </Stack>
    </SidePanel>
  );
}
