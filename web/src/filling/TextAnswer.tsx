// A text: typed in one line or several, or scanned.

import { Button, Group, Textarea, TextInput } from "@mantine/core";
import { lazy, Suspense, useState } from "react";
import { openDialog } from "../shared/dialogs";
import { hasAppearance } from "./display";
import type { InputProps } from "./inputProps";
import { t } from "./texts";
import { separateThousands } from "./typedNumbers";

const Scanner = lazy(() => import("../shared/Scanner"));
const DEFAULT_ROWS = 4;

function scanBarcode(title: string, onScan: (code: string) => void): void {
  openDialog(title, (close) => {
    const onRead = (code: string) => {
      onScan(code);
      close();
    };
    return (
      <Suspense>
        <Scanner onRead={onRead} />
      </Suspense>
    );
  });
}

export function TextAnswer({ id, label, config, value, onChange }: InputProps<string>) {
  const [isEditing, setEditing] = useState(false);
  // A calculation gives its value again once it is erased. That waits until the typing ends.
  const [isErased, setErased] = useState(false);
  const text = isErased ? "" : String(value ?? "");
  // The separators are never part of the answer, so they go while it is edited.
  const isSeparated = !isEditing && hasAppearance(config, "thousands-sep");
  const inputProps = {
    id,
    autoComplete: "off",
    inputMode: hasAppearance(config, "numbers") ? ("decimal" as const) : undefined,
    "data-masked": hasAppearance(config, "masked"),
    value: isSeparated ? separateThousands(text) : text,
    onFocus: () => setEditing(true),
    onBlur: () => {
      setEditing(false);
      setErased(false);
    },
    onChange: ({ target }: { target: { value: string } }) => {
      setErased(target.value === "");
      onChange(target.value);
    },
  };
  if (config.rows || hasAppearance(config, "multiline")) {
    return <Textarea {...inputProps} rows={config.rows ?? DEFAULT_ROWS} />;
  }
  return (
    <Group wrap="nowrap" gap="xs">
      <TextInput {...inputProps} flex={1} />
      {config.barcode && (
        <Button variant="default" onClick={() => scanBarcode(label, onChange)}>
          {t("scan")}
        </Button>
      )}
    </Group>
  );
}
