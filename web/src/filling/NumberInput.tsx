import { Button, Group, TextInput } from "@mantine/core";
import { useState } from "react";
import { hasAppearance } from "./display";
import type { InputProps } from "./inputProps";
import type { Config } from "./plan";
import { toScalar, toText } from "./scalar";
import { t } from "./texts";
import { readTypedNumber, separateThousands } from "./typedNumbers";

function keyboardOf({ min, integer }: Config): "text" | "numeric" | "decimal" {
  const allowsNegative = min == null || min < 0;
  // The number pad on iOS has no minus key.
  if (allowsNegative && /iP(hone|ad)/.test(navigator.userAgent)) {
    return "text";
  }
  return integer ? "numeric" : "decimal";
}

/** Text that is not one certain number is stored as typed, and then fails validation. */
function toAnswer(typed: string): number | string | null {
  const reading = readTypedNumber(typed);
  if (reading.kind === "number") {
    return reading.value;
  }
  return reading.kind === "blank" ? null : typed;
}

export function NumberInput({ id, config, value, onChange }: InputProps<number | string>) {
  const [typed, setTyped] = useState<string>();
  const stored = toText(toScalar(value));
  const isSeparated = typeof value === "number" && hasAppearance(config, "thousands-sep");
  const reading = typeof value === "string" ? readTypedNumber(value) : undefined;

  const offer = (meaning: "asThousands" | "asDecimals", number: number) => {
    const choose = () => {
      setTyped(undefined);
      onChange(number);
    };
    const fits = !config.integer || Number.isInteger(number);
    return (
      fits && (
        <Button variant="default" className="wrapping" onClick={choose}>
          {t(meaning, { n: number })}
        </Button>
      )
    );
  };

  return (
    <>
      <Group wrap="nowrap" gap="xs">
        <TextInput
          id={id}
          flex={1}
          autoComplete="off"
          inputMode={keyboardOf(config)}
          data-masked={hasAppearance(config, "masked")}
          value={typed ?? (isSeparated ? separateThousands(stored) : stored)}
          onBlur={() => setTyped(undefined)}
          onChange={({ target }) => {
            setTyped(target.value);
            onChange(toAnswer(target.value));
          }}
        />
        {config.unit}
      </Group>
      {reading?.kind === "ambiguous" && (
        <>
          {offer("asThousands", reading.asThousands)}
          {offer("asDecimals", reading.asDecimals)}
        </>
      )}
    </>
  );
}
