// The table's check, and paying one's own share of it.

import { Card, Chip, Divider, Group, Stack, Text, Title } from "@mantine/core";
import { useState } from "react";
import { billableItems, totalOf } from "../service/lines";
import { Amount, CheckTotals, LineRow } from "../service/orders";
import { t as orderText } from "../service/orderTexts";
import { api, type Schema } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { useRun } from "../shared/commands";
import { formatMoney, minorDigits } from "../shared/format";
import { commonText } from "../shared/i18n";
import { DecimalInput } from "../shared/inputs";
import { useGet } from "../shared/queries";
import { Empty, Loaded, Notice } from "../shared/status";
import type { Seat } from "./table";
import { t } from "./texts";
import { branchSlug } from "./visit";

const TIPS = [0, 10, 15, 20];

/**
 * Mercado Pago adds the payment's id to the return URL. Only the server is trusted for its outcome.
 */
const returnedPaymentId = new URLSearchParams(location.search)
  .get("payment_id")
  ?.match(/^\d+$/)?.[0];

interface OwnPaymentProps {
  online: Schema["Online"];
  dinerId: string;
}

function OwnPayment({ online: { checkouts, payments }, dinerId }: OwnPaymentProps) {
  const dinerPayments = payments.filter((paid) =>
    checkouts.some((checkout) => checkout.id === paid.checkout_id && checkout.diner_id === dinerId),
  );
  const last = dinerPayments.at(-1);
  const isAwaited =
    returnedPaymentId &&
    !payments.some((payment) => payment.report.provider_id === returnedPaymentId);
  if (isAwaited || last?.report.status === "PENDING") {
    return <Notice>{t("payPending")}</Notice>;
  }
  if (!last) {
    return null;
  }
  if (!last.received_cents) {
    return <Notice tone="red">{t("payFailed")}</Notice>;
  }
  if (last.overpaid_cents) {
    return <Notice>{t("payOver", { amount: formatMoney(last.overpaid_cents) })}</Notice>;
  }
  return (
    <Notice tone="green">{t("payReceived", { amount: formatMoney(last.received_cents) })}</Notice>
  );
}

function Share({ check, seat: { dinerId, session } }: { check: Schema["Check"]; seat: Seat }) {
  const [shareMode, setShareMode] = useState<"mine" | "equally" | "everything">("mine");
  const [tip, setTip] = useState<{ percent: number } | { cents: number | null }>({ percent: 0 });
  const people = Math.max(session.diner_count, session.diners.length);
  const amounts = {
    mine: check.balances.find((balance) => balance.diner_id === dinerId)?.remaining_cents ?? 0,
    equally: Math.min(check.remaining_cents, Math.ceil(check.total_cents / people)),
    everything: check.remaining_cents,
  };
  const amount = amounts[shareMode];
  const tipCents = "percent" in tip ? Math.round((amount * tip.percent) / 100) : tip.cents;
  const run = useRun();
  const features = useGet(api.get("/api/public/features", { branch_slug: branchSlug.get() }));
  const total = amount + (tipCents || 0);
  const step = features.data?.online_step_cents ?? 1;
  const onlineTotal = Math.ceil(total / step) * step;
  const pay = async () => {
    const share = { amount_cents: amount, tip_cents: tipCents };
    const checkout = await run(api.post("/api/billing/mercadopago/preference", {}, share));
    location.assign(checkout!.init_point);
  };
  return (
    <Card>
      <Stack gap="sm">
        <Title order={2}>{t("yourShare")}</Title>
        <Group gap="xs" role="radiogroup" aria-label={t("yourShare")}>
          {(["mine", "equally", "everything"] as const).map((mode) => (
            <Chip
              key={mode}
              type="radio"
              name="way"
              checked={shareMode === mode}
              onChange={() => setShareMode(mode)}
            >
              {t(mode, { n: people })}
            </Chip>
          ))}
        </Group>
        <Amount label={t(shareMode, { n: people })} cents={amount} isMain />
        <DecimalInput
          label={orderText("tip")}
          places={minorDigits()}
          value={tipCents}
          onChange={(cents) => setTip({ cents: cents && Math.abs(cents) })}
        />
        <Group gap="xs" role="radiogroup" aria-label={orderText("tip")}>
          {TIPS.map((percent) => (
            <Chip
              key={percent}
              type="radio"
              name="tip"
              checked={"percent" in tip && tip.percent === percent}
              onChange={() => setTip({ percent })}
            >
              {percent} %
            </Chip>
          ))}
        </Group>
        <Amount label={t("withTip")} cents={total} isMain />
        {onlineTotal > total && (
          <Text c="dimmed">{t("payRounded", { amount: formatMoney(onlineTotal) })}</Text>
        )}
        {features.data?.online_payments && (
          <ActionButton size="lg" disabled={!amount || Number.isNaN(tipCents)} action={pay}>
            {t("payOnline")}
          </ActionButton>
        )}
        <Text c="dimmed">{t("payWaiter")}</Text>
      </Stack>
    </Card>
  );
}

export function Bill({ seat }: { seat: Seat }) {
  const run = useRun();
  const { check_id, rounds } = seat.session;
  const query = useGet(check_id && api.get("/api/diner/check", {}), { gcTime: 0 });
  const items = billableItems(rounds);
  const askCheck = () =>
    run(api.post("/api/diner/check", {}, {}), { label: t("askCheck"), isUrgent: true });
  if (!check_id && !items.length) {
    return <Empty>{t("noRounds")}</Empty>;
  }
  if (!check_id) {
    return (
      <>
        <Card py={4}>
          <div className="rows">
            {items.map((item) => (
              <LineRow key={item.id} line={item} />
            ))}
          </div>
        </Card>
        <Amount label={commonText("total")} cents={totalOf(items)} isMain />
        <ActionButton size="lg" action={askCheck}>
          {t("askCheck")}
        </ActionButton>
      </>
    );
  }
  return (
    <Loaded query={query}>
      {(check) => (
        <>
          <OwnPayment online={check.online} dinerId={seat.dinerId} />
          {check.remaining_cents <= 0 && <Notice tone="green">{t("allPaid")}</Notice>}
          <Card>
            {check.items.map((item) => (
              <LineRow key={item.id} line={item} />
            ))}
            <Divider my="xs" />
            <CheckTotals check={check} />
          </Card>
          {check.remaining_cents > 0 && <Share check={check} seat={seat} />}
        </>
      )}
    </Loaded>
  );
}
