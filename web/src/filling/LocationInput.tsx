// One place, from the device or typed.

import { Button, Group, Stack, Text } from "@mantine/core";
import { useEffect, useEffectEvent, useState } from "react";
import { commonText } from "../shared/i18n";
import { DecimalInput } from "../shared/inputs";
import { Notice } from "../shared/status";
import type { InputProps } from "./inputProps";
import { type Point, watchLocation } from "./location";
import { t } from "./texts";

/** In metres, as in ODK Collect. */
const DEFAULT_WARNING_ACCURACY = 100;

interface SearchProps {
  /** In metres. */
  wantedAccuracy: number;
  onEnd: (point?: Point) => void;
}

/** Takes the first reading that is accurate enough. The user may settle for a worse one. */
export function LocationSearch({ wantedAccuracy, onEnd }: SearchProps) {
  const [latest, setLatest] = useState<Point>();
  const [hasFailed, setFailed] = useState(false);
  const onPoint = useEffectEvent((point: Point) => {
    setFailed(false);
    setLatest(point);
    if (point.accuracy! <= wantedAccuracy) {
      onEnd(point);
    }
  });
  useEffect(
    () =>
      watchLocation(
        (point) => onPoint(point),
        () => setFailed(true),
      ),
    [],
  );

  return (
    <>
      {hasFailed && <Notice>{t("noLocation")}</Notice>}
      {latest && (
        <Text role="status">
          {t("waitingForAccuracy", { now: Math.ceil(latest.accuracy!), wanted: wantedAccuracy })}
        </Text>
      )}
      <Group gap="xs">
        <Button
          variant="default"
          loading={!latest && !hasFailed}
          disabled={!latest}
          onClick={() => onEnd(latest)}
        >
          {t("useThisLocation")}
        </Button>
        <Button variant="default" onClick={() => onEnd()}>
          {commonText("cancel")}
        </Button>
      </Group>
    </>
  );
}

export function Coordinates({ value, onChange }: Pick<InputProps<Point>, "value" | "onChange">) {
  const { latitude, longitude } = value ?? {};
  return (
    <Group grow align="flex-start">
      <DecimalInput
        label={t("latitude")}
        inputMode="text"
        value={latitude}
        onChange={(latitude) => onChange({ latitude, longitude })}
      />
      <DecimalInput
        label={t("longitude")}
        inputMode="text"
        value={longitude}
        onChange={(longitude) => onChange({ latitude, longitude })}
      />
    </Group>
  );
}

export function LocationInput({ config, value, onChange }: InputProps<Point>) {
  const [isSearching, setSearching] = useState(false);
  const { capture_accuracy = Infinity, warning_accuracy = DEFAULT_WARNING_ACCURACY } = config;
  const accuracy = value?.accuracy;
  const endSearch = (point?: Point) => {
    setSearching(false);
    if (point) {
      onChange(point);
    }
  };
  return (
    <Stack gap="xs">
      {isSearching ? (
        <LocationSearch wantedAccuracy={capture_accuracy} onEnd={endSearch} />
      ) : (
        <Group>
          <Button variant="default" onClick={() => setSearching(true)}>
            {t("locate")}
          </Button>
          {accuracy != null && <Text>{t("accuracy", { metres: Math.round(accuracy) })}</Text>}
        </Group>
      )}
      {(accuracy ?? 0) > warning_accuracy && (
        <Notice>{t("lowAccuracy", { metres: warning_accuracy })}</Notice>
      )}
      <Coordinates value={value} onChange={onChange} />
    </Stack>
  );
}
