// Controls for this device's language, colour scheme and sound.

import { Group, NativeSelect, useComputedColorScheme, useMantineColorScheme } from "@mantine/core";
import { IconSunMoon, IconVolume, IconVolumeOff } from "@tabler/icons-react";
import { IconButton } from "./buttons";
import { commonText, type Language, language, LANGUAGES } from "./i18n";
import { isMuted } from "./sound";
import { useStore } from "./store";

export function Preferences() {
  const { setColorScheme } = useMantineColorScheme();
  const scheme = useComputedColorScheme();
  return (
    <Group gap="xs" wrap="nowrap">
      <NativeSelect
        aria-label={commonText("language")}
        data={Object.entries(LANGUAGES).map(([value, label]) => ({ value, label }))}
        value={language.get()}
        onChange={(event) => language.set(event.target.value as Language)}
      />
      <IconButton
        icon={IconSunMoon}
        label={commonText("theme")}
        action={() => setColorScheme(scheme === "dark" ? "light" : "dark")}
      />
    </Group>
  );
}

export function MuteButton() {
  const isOff = useStore(isMuted);
  return (
    <IconButton
      icon={isOff ? IconVolumeOff : IconVolume}
      label={commonText("sound")}
      aria-pressed={!isOff}
      action={() => isMuted.set(!isOff)}
    />
  );
}
