// A check with its payments, its actions and its printed receipt.

import { Button, Checkbox, Divider, Group, NativeSelect, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api, newId, type Schema, send } from "../shared/api";
import { tell } from "../shared/commands";
import { ask, options, show } from "../shared/dialogs";
import { clock, joinDetails, moment, money, sum } from "../shared/format";
import { word } from "../shared/i18n";
import { Paper } from "../shared/Paper";
import { useGet } from "../shared/queries";
import { may } from "../shared/session";
import { Counter, Loaded, Tag, useNow } from "../shared/ui";
import { Amount, CheckSums, LineRow, t as order } from "./orders";
import type { Branch } from "./Tables";
import { t } from "./texts";

type Check = Schema["Check"];
type Share = Pick<Schema["NewPayment"], "amount_cents" | "diner_id" | "item_ids">;

function pay(check: Check, tableCode: string, share: Share, onPaid?: () => void) {
  ask<Schema["NewPayment"]>(t("pay"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money", required: true },
      {
        name: "manual_method",
        label: t("method"),
        kind: "one",
        required: true,
        options: options(["CASH", "CARD", "TRANSFER"], order),
      },
      { name: "tip_cents", label: order("tip"), kind: "money" },
      { name: "tendered_cents", label: t("tendered"), kind: "money", when: (it) => it.manual_method === "CASH" },
    ],
    initial: { ...share, id: newId(), check_id: check.check_id, manual_method: "CASH" },
    submit: t("pay"),
    onSubmit: async (values, run) => {
      const payment = { ...values, tendered_cents: values.manual_method === "CASH" ? values.tendered_cents : null };
      const label = `${t("pay")} ${money(payment.amount_cents)} · ${tableCode}`;
      await run(api.post("/api/waiter/payments/manual", {}, payment), { label, about: check.session_id });
      const change = (payment.tendered_cents ?? 0) - payment.amount_cents - (payment.tip_cents ?? 0);
      if (change > 0) tell(t("change", { amount: money(change) }));
      onPaid?.();
    },
  });
}

function splitRequest(way: string, parts: number, itemIds: string[]): Schema["Split"] {
  if (way === "byDiner") return { by: "diner" };
  if (way === "byItem") return itemIds.length ? { items: [itemIds] } : { parts: 1 };
  return { parts };
}

function Splitter({ check, tableCode, diners }: { check: Check; tableCode: string; diners: Schema["Diner"][] }) {
  const [way, setWay] = useState("equally");
  const [parts, setParts] = useState(2);
  const [itemIds, setItemIds] = useState<string[]>([]);
  const [paid, setPaid] = useState<number[]>([]);
  const split = splitRequest(way, parts, itemIds);
  // Shares are fetched once per dialog, so they do not change as they are paid one by one.
  const [opening] = useState(newId);
  const shares = useQuery({
    queryKey: [opening, split],
    queryFn: () => send(api.post("/api/billing/check/{id}/split", { id: check.check_id }, split)),
    staleTime: "static",
  });
  return (
    <Stack>
      <fieldset disabled={paid.length > 0} style={{ display: "contents" }}>
        <Group wrap="nowrap">
          <NativeSelect
            flex={1}
            aria-label={t("split")}
            value={way}
            onChange={(event) => setWay(event.target.value)}
            data={options(diners.length ? ["equally", "byDiner", "byItem"] : ["equally", "byItem"], t)}
          />
          {way === "equally" && <Counter value={parts} least={2} onChange={setParts} />}
        </Group>
        {way === "byItem" && (
          <Checkbox.Group value={itemIds} onChange={setItemIds} aria-label={t("byItem")}>
            {check.items
              .filter((it) => it.remaining_cents)
              .map((it) => (
                <Checkbox key={it.id} my="xs" value={it.id} label={`${it.qty} × ${it.product_name}`} />
              ))}
          </Checkbox.Group>
        )}
      </fieldset>
      <Loaded query={shares}>
        {({ shares_cents, diner_ids }) =>
          shares_cents.map((amount_cents, n) => {
            const isChosen = !!split.items && n === 0;
            const diner = diners.find((diner) => diner.id === diner_ids[n]);
            const isRemainder = way === "byItem" && !isChosen;
            const name = diner?.name ?? (isRemainder ? t("theRest") : t("share", { n: n + 1 }));
            const share = { amount_cents, diner_id: diner_ids[n], item_ids: isChosen ? itemIds : [] };
            return (
              <Group key={n} wrap="nowrap">
                <div style={{ flex: 1 }}>
                  <Amount label={name} cents={amount_cents} isMain />
                </div>
                {paid.includes(n) ? (
                  <Tag tone="green">{order("paid")}</Tag>
                ) : (
                  <Button
                    disabled={!amount_cents}
                    onClick={() => pay(check, tableCode, share, () => setPaid([...paid, n]))}
                  >
                    {t("pay")}
                  </Button>
                )}
              </Group>
            );
          })
        }
      </Loaded>
    </Stack>
  );
}

function discount(check: Check) {
  ask<Schema["NewDiscount"]>(t("discount"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money" },
      { name: "percent", label: t("percent"), kind: "whole" },
      {
        name: "item_id",
        label: t("line"),
        kind: "one",
        options: check.items.map((it) => ({ value: it.id, label: `${it.qty} × ${it.product_name}` })),
      },
      { name: "reason", label: word("reason"), required: true },
    ],
    initial: { id: newId() },
    onSubmit: (values, run) =>
      run(api.post("/api/billing/check/{id}/discounts", { id: check.check_id }, values), {
        label: t("discount"),
        about: check.session_id,
      }),
  });
}

export function refund(sessionId: string, id: string, amount_cents: number) {
  ask<Schema["NewRefund"]>(t("refund"), {
    fields: [
      { name: "amount_cents", label: t("amount"), kind: "money", required: true },
      { name: "reason", label: word("reason"), required: true },
      { name: "reopens", label: t("reopens"), kind: "check" },
    ],
    initial: { id: newId(), amount_cents },
    submit: t("refund"),
    isDangerous: true,
    onSubmit: (values, run) =>
      run(api.post("/api/billing/payments/{id}/refunds", { id }, values), {
        label: t("refund"),
        about: sessionId,
      }),
  });
}

function CheckLines({ check }: { check: Check }) {
  return (
    <>
      <div>
        {check.items.map((item) => (
          <LineRow key={item.id} line={item} />
        ))}
      </div>
      <Divider my={4} />
      <CheckSums check={check} />
    </>
  );
}

function PaymentRow({
  check,
  payment,
  mayRefund,
}: {
  check: Check;
  payment: Check["payments"][number];
  mayRefund: boolean;
}) {
  const { id, method, paid_at, amount_cents } = payment;
  const refunds = check.refunds.filter(({ payment_id }) => payment_id === id);
  const refundable = amount_cents - sum(refunds.map((refund) => refund.amount_cents));
  return (
    <Group justify="space-between" className="notice" data-tone="gray" wrap="nowrap">
      {[order(method), clock(paid_at), money(amount_cents)].join(" · ")}
      {mayRefund && refundable > 0 && (
        <Button variant="default" flex="none" onClick={() => refund(check.session_id, id, refundable)}>
          {t("refund")}
        </Button>
      )}
    </Group>
  );
}

function Receipt({ branch, check, tableCode }: { branch: Branch; check: Check; tableCode: string }) {
  const now = useNow(30_000);
  const date = check.payments.at(-1)?.paid_at ?? now;
  return (
    <div style={{ width: "72mm" }}>
      <Text fw={700} size="xl" ta="center">
        {branch.name}
      </Text>
      <Text ta="center">{joinDetails([branch.address, branch.phone])}</Text>
      <Text ta="center" mb="sm">
        {t("table", { code: tableCode })} · {moment(date)}
      </Text>
      <CheckLines check={check} />
      {check.payments.map((payment) => (
        <Amount key={payment.id} label={order(payment.method)} cents={payment.amount_cents} />
      ))}
      <Text size="xs" mt="sm">
        {check.check_id}
      </Text>
    </div>
  );
}

interface Props {
  branch: Branch;
  checkId: string;
  tableCode: string;
  diners?: Schema["Diner"][];
}

export function CheckPanel({ branch, checkId, tableCode, diners = [] }: Props) {
  const query = useGet(api.get("/api/billing/check/{id}", { id: checkId }));
  const mayAdjust = may("adjust_bills", branch.id);
  return (
    <Loaded query={query}>
      {(check) => (
        <Stack gap="sm">
          <CheckLines check={check} />
          {check.payments.map((payment) => (
            <PaymentRow key={payment.id} check={check} payment={payment} mayRefund={mayAdjust} />
          ))}
          {check.remaining_cents > 0 && (
            <Group grow gap="xs">
              {mayAdjust && (
                <Button variant="default" px="xs" onClick={() => discount(check)}>
                  {t("discount")}
                </Button>
              )}
              <Button
                variant="default"
                px="xs"
                onClick={() => show(t("split"), () => <Splitter check={check} tableCode={tableCode} diners={diners} />)}
              >
                {t("split")}
              </Button>
              <Button px="xs" onClick={() => pay(check, tableCode, { amount_cents: check.remaining_cents })}>
                {t("pay")}
              </Button>
            </Group>
          )}
          <Button variant="default" onClick={() => print()}>
            {t("receipt")}
          </Button>
          <Paper>
            <Receipt branch={branch} check={check} tableCode={tableCode} />
          </Paper>
        </Stack>
      )}
    </Loaded>
  );
}
