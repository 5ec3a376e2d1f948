// Displays lines, rounds and check totals, for both staff and diners.

import { Group, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import type { Schema } from "../shared/api";
import { formatMoney, joinDetails } from "../shared/format";
import { commonText } from "../shared/i18n";
import { Tag, type Tone } from "../shared/status";
import { type Line, totalOf } from "./lines";
import { t } from "./orderTexts";

const ROUND_TONES: Record<Schema["RoundStatus"], Tone> = {
  PENDING: "yellow",
  CONFIRMED: "yellow",
  SUBMITTED: "blue",
  IN_KITCHEN: "blue",
  READY: "green",
  SERVED: "gray",
  CANCELED: "red",
};

export function RoundTag({ status }: { status: Schema["RoundStatus"] }) {
  return <Tag tone={ROUND_TONES[status]}>{t(status)}</Tag>;
}

interface LineRowProps {
  line: Line;
  under?: ReactNode;
  children?: ReactNode;
}

export function LineRow({ line, under, children }: LineRowProps) {
  return (
    <Group wrap="nowrap" gap="xs">
      <div style={{ flex: 1, minWidth: 0 }}>
        <Text>
          {line.qty} × {line.product_name}
        </Text>
        <Text size="sm" c="dimmed">
          {joinDetails([...line.modifiers.map((modifier) => modifier.name), line.notes])}
        </Text>
        {under}
      </div>
      <Text flex="none">{formatMoney(totalOf([line]))}</Text>
      {children}
    </Group>
  );
}

interface AmountProps {
  label: string;
  cents?: number;
  currency?: string;
  isMain?: boolean;
  showsZero?: boolean;
}

export function Amount({ label, cents, currency, isMain, showsZero = isMain }: AmountProps) {
  if (!cents && !showsZero) {
    return null;
  }
  return (
    <Group justify="space-between" fw={isMain ? 650 : undefined} wrap="nowrap">
      <span>{label}</span>
      <span style={{ flex: "none" }}>{formatMoney(cents ?? 0, currency)}</span>
    </Group>
  );
}

export function CheckTotals({ check }: { check: Schema["Check"] }) {
  return (
    <Stack gap={2}>
      <Amount label={t("discounts")} cents={-check.discount_cents} />
      {check.taxes.map((tax, index) => (
        <Amount
          key={index}
          label={tax.included ? t("included", { name: tax.name }) : tax.name}
          cents={tax.tax_cents}
        />
      ))}
      <Amount label={commonText("total")} cents={check.total_cents} isMain />
      <Amount label={t("paid")} cents={check.paid_cents} />
      <Amount label={t("tip")} cents={check.tip_cents} />
      <Amount label={t("refunded")} cents={check.refunded_cents} />
      <Amount label={t("writtenOff")} cents={check.written_off_cents} />
      <Amount label={t("remaining")} cents={check.remaining_cents} isMain />
    </Stack>
  );
}
