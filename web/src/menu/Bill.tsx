// The table's check, and paying one's own share of it.

import { Card, Chip, Divider, Group, Stack, Text, Title } from "@mantine/core";
import { useState } from "react";
import { Amount, billableItems, CheckSums, LineRow, t as order, totalOf } from "../service/orders";
import { api, type Schema } from "../shared/api";
import { useRun } from "../shared/commands";
import { minorDigits, money } from "../shared/format";
import { word } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { Act, DecimalInput, Empty, Loaded, Notice } from "../shared/ui";
import type { Seat } from "./table";
import { t } from "./texts";
import { branchSlug } from "./visit";

const TIPS = [0, 10, 15, 20];

/** Mercado Pago adds the payment's id to the return URL. Only the server is trusted for its outcome. */
const returnedFrom = new URLSearchParams(location.search).get("payment_id")?.match(/^\d+$/)?.[0];

function OwnPayment({ online: { checkouts, payments }, dinerId }: { online: Schema["Online"]; dinerId: string }) {
  const own = payments.filter((paid) => checkouts.some((it) => it.id === paid.checkout_id && it.diner_id === dinerId));
  const last = own.at(-1);
  const isAwaited = returnedFrom && !payments.some((it) => it.report.provider_id === returnedFrom);
  if (isAwaited || last?.report.status === "PENDING") return <Notice>{t("payPending")}</Notice>;
  if (!last) return null;
  if (!last.received_cents) return <Notice tone="red">{t("payFailed")}</Notice>;
  if (last.overpaid_cents) return <Notice>{t("payOver", { amount: money(last.overpaid_cents) })}</Notice>;
  return <Notice tone="green">{t("payReceived", { amount: money(last.received_cents) })}</Notice>;
}

function Share({ check, seat: { dinerId, session } }: { check: Schema["Check"]; seat: Seat }) {
  const [way, setWay] = useState<"mine" | "equally" | "everything">("mine");
  const [tip, setTip] = useState<{ percent: number } | { cents: number | null }>({ percent: 0 });
  const people = Math.max(session.diner_count, session.diners.length);
  const amounts = {
    mine: check.balances.find((it) => it.diner_id === dinerId)?.remaining_cents ?? 0,
    equally: Math.min(check.remaining_cents, Math.ceil(check.total_cents / people)),
    everything: check.remaining_cents,
  };
  const amount = amounts[way];
  const tipCents = "percent" in tip ? Math.round((amount * tip.percent) / 100) : tip.cents;
  const [run, features] = [useRun(), useGet(api.get("/api/public/features", { branch_slug: branchSlug.get() }))];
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
          {(["mine", "equally", "everything"] as const).map((it) => (
            <Chip key={it} type="radio" name="way" checked={way === it} onChange={() => setWay(it)}>
              {t(it, { n: people })}
            </Chip>
          ))}
        </Group>
        <Amount label={t(way, { n: people })} cents={amount} isMain />
        <DecimalInput
          label={order("tip")}
          places={minorDigits()}
          value={tipCents}
          onChange={(cents) => setTip({ cents: cents && Math.abs(cents) })}
        />
        <Group gap="xs" role="radiogroup" aria-label={order("tip")}>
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
        <Amount label={t("withTip")} cents={amount + (tipCents || 0)} isMain />
        {features.data?.online_payments && (
          <Act size="lg" disabled={!amount || Number.isNaN(tipCents)} on={pay}>
            {t("payOnline")}
          </Act>
        )}
        <Text c="dimmed">{t("payWaiter")}</Text>
      </Stack>
    </Card>
  );
}

export function Bill({ seat }: { seat: Seat }) {
  const [run, { check_id, rounds }] = [useRun(), seat.session];
  const query = useGet(check_id && api.get("/api/diner/check", {}), { gcTime: 0 });
  const items = billableItems(rounds);
  const askCheck = () => run(api.post("/api/diner/check", {}, {}), { label: t("askCheck"), isUrgent: true });
  if (!check_id && !items.length) return <Empty>{t("noRounds")}</Empty>;
  if (!check_id) {
    return (
      <>
        <Card py={4}>
          <div className="rows">
            {items.map((it) => (
              <LineRow key={it.id} line={it} />
            ))}
          </div>
        </Card>
        <Amount label={word("total")} cents={totalOf(items)} isMain />
        <Act size="lg" on={askCheck}>
          {t("askCheck")}
        </Act>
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
            {check.items.map((it) => (
              <LineRow key={it.id} line={it} />
            ))}
            <Divider my="xs" />
            <CheckSums check={check} />
          </Card>
          {check.remaining_cents > 0 && <Share check={check} seat={seat} />}
        </>
      )}
    </Loaded>
  );
}
