import { Button, Group, Stack, Text } from "@mantine/core";
import { IconChevronDown, IconChevronUp } from "@tabler/icons-react";
import { useId, useState } from "react";
import { commonText } from "../shared/i18n";
import { Search } from "../shared/inputs";
import { matchesSearch } from "../shared/search";
import type { Choice } from "./choices";
import { appearancesOf, hasAppearance } from "./display";
import type { FormFiles } from "./files";
import { LabelMedia } from "./LabelMedia";
import type { Config } from "./plan";
import { t } from "./texts";

/** A long list shows this many at first, and this many more at each request. */
const PAGE_SIZE = 12;

interface ChoicesProps {
  all: Choice[];
  /** In the order in which they were tapped. */
  chosen: unknown[];
  isMany?: boolean;
  config: Config;
  files: FormFiles;
  onChange: (chosen: unknown[]) => void;
}

/** `horizontal`, `horizontal-compact` and `compact` are ODK's older names. */
function layoutOf(config: Config): { layout: string; columnCount?: number } {
  if (hasAppearance(config, "likert")) {
    return { layout: "likert" };
  }
  if (hasAppearance(config, "columns-pack", "horizontal-compact", "compact")) {
    return { layout: "packed" };
  }
  const columns = appearancesOf(config).find((word) => /^columns(-|$)|^horizontal$/.test(word));
  if (!columns) {
    return { layout: "list" };
  }
  return { layout: "columns", columnCount: Number(columns.split("-")[1]) };
}

function ChoiceList({ all, chosen, isMany, config, files, onChange }: ChoicesProps) {
  const [search, setSearch] = useState("");
  const [limit, setLimit] = useState(PAGE_SIZE);
  const name = useId();
  const isChosen = (choice: Choice) => chosen.includes(choice.value);
  const matches = (choice: Choice) => matchesSearch(search, choice.label, String(choice.value));
  const isLong = all.length > 2 * PAGE_SIZE;
  const isSearchable = isLong || hasAppearance(config, "autocomplete", "search");
  const hasButtons = !hasAppearance(config, "no-buttons", "compact");
  const { layout, columnCount = 0 } = layoutOf(config);
  const gridTemplateColumns = columnCount ? `repeat(${columnCount}, minmax(0, 1fr))` : undefined;

  const found = isSearchable ? all.filter((choice) => !isChosen(choice) && matches(choice)) : all;
  const listed = isLong
    ? [...all.filter(isChosen), ...found.slice(0, limit)]
    : all.filter((choice) => isChosen(choice) || found.includes(choice));
  // A chosen value that other answers have since ruled out stays visible, so it can be unticked.
  const stale = chosen
    .filter((value) => !all.some((choice) => choice.value === value))
    .map((value) => ({ value, label: String(value) }) as Choice);
  const shown = [...stale, ...listed];

  const toggle = (choice: Choice) => {
    if (isChosen(choice)) {
      onChange(chosen.filter((value) => value !== choice.value));
    } else if (isMany) {
      onChange([...chosen, choice.value]);
    } else {
      onChange([choice.value]);
    }
  };
  return (
    <Stack gap={6}>
      {isSearchable && <Search value={search} onChange={setSearch} />}
      {!shown.length && (
        <Text c="dimmed">{all.length ? commonText("noMatch") : t("noChoices")}</Text>
      )}
      <div
        className="choices"
        data-layout={layout}
        data-buttons={hasButtons}
        data-narrow={columnCount > 2}
        style={{ gridTemplateColumns }}
      >
        {shown.map((choice) => (
          <label
            key={String(choice.value)}
            className="choice"
            data-tone={isChosen(choice) ? "teal" : undefined}
          >
            <input
              type={isMany ? "checkbox" : "radio"}
              name={name}
              aria-label={choice.media && choice.label}
              checked={isChosen(choice)}
              readOnly
              onClick={() => toggle(choice)}
            />
            {config.ranked && isChosen(choice) && <b>{chosen.indexOf(choice.value) + 1}.</b>}
            <span className="choice-label">
              <LabelMedia media={choice.media} label={choice.label} files={files} />
              <span>{choice.label}</span>
            </span>
          </label>
        ))}
      </div>
      {isLong && found.length > limit && (
        <Group justify="space-between" gap="xs">
          <Text c="dimmed" size="sm">
            {t("moreChoices", { n: found.length - limit })}
          </Text>
          <Button variant="default" onClick={() => setLimit(limit + PAGE_SIZE)}>
            {t("showMore")}
          </Button>
        </Group>
      )}
    </Stack>
  );
}

/** One line that says what is chosen, and opens into the list. */
function FoldedChoices(props: ChoicesProps) {
  const { all, chosen, isMany, onChange } = props;
  const [isOpen, setOpen] = useState(false);
  const labelOf = (value: unknown) =>
    all.find((choice) => choice.value === value)?.label ?? String(value);
  const choose = (chosen: unknown[]) => {
    setOpen(!!isMany);
    onChange(chosen);
  };
  return (
    <>
      <Button
        variant="default"
        className="wrapping folded"
        aria-expanded={isOpen}
        justify="space-between"
        rightSection={isOpen ? <IconChevronUp /> : <IconChevronDown />}
        onClick={() => setOpen(!isOpen)}
      >
        {chosen.map(labelOf).join(", ") || t("choose")}
      </Button>
      {isOpen && <ChoiceList {...props} onChange={choose} />}
    </>
  );
}

export function Choices(props: ChoicesProps) {
  const isFolded = hasAppearance(props.config, "minimal");
  return isFolded ? <FoldedChoices {...props} /> : <ChoiceList {...props} />;
}
