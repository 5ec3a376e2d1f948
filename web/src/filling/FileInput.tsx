// Attaching a photo or a file.

import { Button, FileButton, Group, Stack } from "@mantine/core";
import { useRef, useState } from "react";
import { Problem } from "../shared/problem";
import { Notice } from "../shared/status";
import { AttachedFile } from "./AttachedFile";
import { hasAppearance } from "./display";
import { MAX_ATTACHMENT_BYTES, MAX_ATTACHMENT_MEGABYTES, takeCopy } from "./files";
import type { Filling, InputProps } from "./inputProps";
import { scaleDown } from "./photos";
import type { Config } from "./plan";
import { t } from "./texts";

/** A phone then opens that camera, and offers no file that it already has. */
function cameraOf(config: Config): "user" | "environment" | undefined {
  if (hasAppearance(config, "new-front")) {
    return "user";
  }
  return hasAppearance(config, "new") ? "environment" : undefined;
}

interface Props extends InputProps<unknown> {
  isPhoto: boolean;
  filling: Filling;
}

export function FileInput({ label, config, value, onChange, isPhoto, filling }: Props) {
  const [error, setError] = useState<string>();
  const [isStoring, setStoring] = useState(false);
  const reset = useRef<() => void>(null);

  /** A file that is refused leaves the earlier answer as it was. */
  const attach = async (chosen: File) => {
    const file = isPhoto ? await scaleDown(chosen, config.max_pixels) : chosen;
    if (!file) {
      return setError(t("notAPhoto"));
    }
    if (file.size === 0) {
      return setError(t("emptyFile"));
    }
    if (file.size > MAX_ATTACHMENT_BYTES) {
      return setError(t("tooLarge", { n: MAX_ATTACHMENT_MEGABYTES }));
    }
    const taken = await takeCopy(file).catch(() => undefined);
    if (!taken) {
      return setError(t("unreadableFile"));
    }
    await filling.files.keepAttachment(taken.announcement.sha256, taken.copy);
    onChange(taken.announcement);
  };

  const take = async (file: File | null) => {
    if (!file) {
      return;
    }
    setError(undefined);
    setStoring(true);
    try {
      await filling.waitFor(attach(file));
    } catch (error) {
      setError(Problem.of(error).text);
    }
    setStoring(false);
    reset.current?.();
  };

  return (
    <Stack gap="xs" align="flex-start">
      {value !== null && <AttachedFile answer={value} label={label} files={filling.files} />}
      {error && <Notice tone="red">{error}</Notice>}
      <Group gap="xs">
        <FileButton
          resetRef={reset}
          accept={isPhoto ? "image/*" : config.accept}
          capture={cameraOf(config)}
          onChange={take}
          inputProps={{ "aria-label": label }}
        >
          {(props) => (
            <Button variant="default" loading={isStoring} {...props}>
              {t(isPhoto ? "takePhoto" : "chooseFile")}
            </Button>
          )}
        </FileButton>
        {value !== null && !isStoring && (
          <Button variant="default" onClick={() => onChange(null)}>
            {t("clear")}
          </Button>
        )}
      </Group>
    </Stack>
  );
}
