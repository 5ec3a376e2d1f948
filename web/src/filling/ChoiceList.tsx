import { Stack, Text } from "@mantine/core";
import { useId, useState } from "react";
import { commonText } from "../shared/i18n";
import { Search } from "../shared/inputs";
import { matchesSearch } from "../shared/search";
import type { Choice } from "./choices";
import { t } from "./texts";

const MAX_CHOICES = 12;

interface ChoicesProps {
  all: Choice[];
  chosen: unknown[];
  isMany?: boolean;
  isRanked?: boolean;
  onChange: (chosen: unknown[]) => void;
}

export function Choices({ all, chosen, isMany, isRanked, onChange }: ChoicesProps) {
  const [search, setSearch] = useState("");
  const name = useId();
  const isChosen = (choice: Choice) => chosen.includes(choice.value);
  const isLong = all.length > 2 * MAX_CHOICES;
  const found = isLong
    ? all.filter(
        (choice) => !isChosen(choice) && matchesSearch(search, choice.label, String(choice.value)),
      )
    : all;
  // A chosen value that other answers have since ruled out stays visible, so it can be unticked.
  const stale = chosen
    .filter((value) => !all.some((choice) => choice.value === value))
    .map((value) => ({ value, label: String(value) }) as Choice);
  const listed = isLong ? [...all.filter(isChosen), ...found.slice(0, MAX_CHOICES)] : found;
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
      {isLong && <Search value={search} onChange={setSearch} />}
      {!shown.length && (
        <Text c="dimmed">{all.length ? commonText("noMatch") : t("noChoices")}</Text>
      )}
      {shown.map((choice) => (
        <label
          key={String(choice.value)}
          className="choice"
          data-tone={isChosen(choice) ? "teal" : undefined}
        >
          <input
            type={isMany ? "checkbox" : "radio"}
            name={name}
            checked={isChosen(choice)}
            readOnly
            onClick={() => toggle(choice)}
          />
          {isRanked && isChosen(choice) && <b>{chosen.indexOf(choice.value) + 1}.</b>}
          {choice.label}
        </label>
      ))}
      {isLong && found.length > MAX_CHOICES && (
        <Text c="dimmed" size="sm">
          {t("moreChoices", { n: found.length - MAX_CHOICES })}
        </Text>
      )}
    </Stack>
  );
}
