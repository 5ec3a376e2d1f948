import "@mantine/charts/styles.layer.css";
import { BarChart, LineChart } from "@mantine/charts";
import { Button, Card, NativeSelect, SimpleGrid } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { type Branch, today } from "../service/branch";
import { CheckPanel } from "../service/CheckPanel";
import { t as orderText } from "../service/orderTexts";
import { t as serviceText } from "../service/texts";
import { api, type ResponseOf, type Schema } from "../shared/api";
import {
  addDays,
  formatDate,
  formatMoney,
  formatNumber,
  formatTime,
  minorDigits,
} from "../shared/format";
import { commonText, texts } from "../shared/i18n";
import { type Query, useGet } from "../shared/queries";
import { SidePanel } from "../shared/SidePanel";
import { Empty, Loaded } from "../shared/status";
import { DayInput } from "./inputs";
import { Figure, Page, Panel } from "./layout";
import { type Column, List } from "./List";
import { title } from "./titles";
import { Unsettled } from "./Unsettled";

const t = texts({
  close: ["Cierre del día", "The day's close", "Fechamento do dia"],
  sales_cents: ["Ventas", "Sales", "Vendas"],
  discount_cents: ["Descuentos", "Discounts", "Descontos"],
  void_cents: ["Anulado", "Voided", "Anulado"],
  tax_cents: ["Impuestos", "Taxes", "Impostos"],
  payment_cents: ["Cobrado", "Taken", "Recebido"],
  tip_cents: ["Propinas", "Tips", "Gorjetas"],
  refund_cents: ["Reembolsos", "Refunds", "Reembolsos"],
  net_cents: ["Neto", "Net", "Líquido"],
  payments: ["Cobros", "Payments", "Pagamentos"],
  time: ["Hora", "Time", "Hora"],
  noPayments: [
    "No hubo cobros este día.",
    "No payments were taken on this day.",
    "Não houve pagamentos neste dia.",
  ],
  period: ["Período de las gráficas", "The charts' period", "Período dos gráficos"],
  days: ["{{n}} días", "{{n}} days", "{{n}} dias"],
  top: ["Más vendidos", "Top products", "Mais vendidos"],
  times: ["Tiempos de cocina (minutos)", "Kitchen times (minutes)", "Tempos de cozinha (minutos)"],
  avg_wait_seconds: ["Hasta empezar", "Until started", "Até começar"],
  avg_ready_seconds: ["Hasta estar lista", "Until ready", "Até ficar pronta"],
  p90_ready_seconds: ["9 de cada 10 listas", "9 in 10 ready", "9 em 10 prontas"],
});
const SUMS = [
  "sales_cents",
  "discount_cents",
  "void_cents",
  "tax_cents",
  "payment_cents",
  "tip_cents",
  "refund_cents",
] as const;
const TIMES = [
  ["avg_wait_seconds", "blue.6"],
  ["avg_ready_seconds", "brand.6"],
  ["p90_ready_seconds", "orange.7"],
] as const;

interface ChartProps<R> {
  title: string;
  query: Query<R[]>;
  children: (rows: R[]) => ReactNode;
}

function Chart<R>({ title, query, children }: ChartProps<R>) {
  return (
    <Panel title={title}>
      <Card>
        <Loaded query={query}>{(rows) => (rows.length ? children(rows) : <Empty />)}</Loaded>
      </Card>
    </Panel>
  );
}

function DayClose({ totals }: { totals: ResponseOf<"/api/admin/reports/day-close"> }) {
  const amountKeys = ["payment_cents", "tip_cents", "refund_cents", "net_cents"] as const;
  const amountColumns = amountKeys.map((key): Column<Schema["Takings"]> => [
    t(key),
    (takings) => formatMoney(takings[key]),
    "right",
  ]);
  return (
    <>
      <div
        className="tiles"
        style={{ gridTemplateColumns: "repeat(auto-fill, minmax(13rem, 1fr))" }}
      >
        {SUMS.map((key) => (
          <Figure key={key} label={t(key)}>
            {formatMoney(totals[key] ?? 0)}
          </Figure>
        ))}
      </div>
      {!!totals.by_method?.length && (
        <List
          rows={totals.by_method}
          columns={[
            [serviceText("method"), (takings) => orderText(takings.method)],
            ...amountColumns,
          ]}
        />
      )}
    </>
  );
}

/** To one decimal place. */
function toMinutes(seconds: number): number {
  return Math.round(seconds / 6) / 10;
}

export default function Reports({ branch }: { branch: Branch }) {
  const [date, setDate] = useState(() => today(branch));
  const [days, setDays] = useState(7);
  const [opened, setOpened] = useState<ResponseOf<"/api/admin/reports/payments">[number]>();
  const onDay = { branch_id: branch.id, date };
  const period = { branch_id: branch.id, from: addDays(date, 1 - days), to: date };
  const close = useGet(api.get("/api/admin/reports/day-close", onDay));
  const payments = useGet(api.get("/api/admin/reports/payments", onDay));
  const sales = useGet(api.get("/api/admin/reports/daily-sales", period));
  const top = useGet(api.get("/api/admin/reports/top-products", period));
  const times = useGet(api.get("/api/admin/reports/kitchen-times", period));
  const short = (row: { business_day: string }) =>
    formatDate(row.business_day, { day: "numeric", month: "short" });

  const tools = (
    <>
      <DayInput day={date} onChange={setDate} />
      <NativeSelect
        aria-label={t("period")}
        value={days}
        onChange={(event) => setDays(Number(event.target.value))}
        data={[7, 30, 90].map((n) => ({ value: `${n}`, label: t("days", { n }) }))}
      />
    </>
  );
  return (
    <Page title={title("reports")} tools={tools}>
      <Unsettled branch={branch} />
      <Panel title={`${t("close")} · ${formatDate(date)}`}>
        <Loaded query={close}>{(totals) => <DayClose totals={totals} />}</Loaded>
      </Panel>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Chart title={t("sales_cents")} query={sales}>
          {(rows) => (
            <BarChart
              h={260}
              data={rows.map((row) => ({ ...row, day: short(row) }))}
              dataKey="day"
              series={[{ name: "sales_cents", label: t("sales_cents"), color: "brand.6" }]}
              valueFormatter={formatMoney}
              yAxisProps={{
                tickFormatter: (cents: number) => formatNumber(cents / 10 ** minorDigits()),
              }}
            />
          )}
        </Chart>
        <Chart title={t("top")} query={top}>
          {(rows) => (
            <BarChart
              h={260}
              orientation="vertical"
              data={rows.slice(0, 8)}
              dataKey="product_name"
              series={[{ name: "qty", label: commonText("quantity"), color: "brand.6" }]}
              yAxisProps={{ width: 160, interval: 0 }}
              gridAxis="y"
            />
          )}
        </Chart>
        <Chart title={t("times")} query={times}>
          {(rows) => (
            <LineChart
              h={260}
              withLegend
              curveType="linear"
              data={rows.map((row) => ({
                day: short(row),
                ...Object.fromEntries(TIMES.map(([key]) => [key, toMinutes(row[key])])),
              }))}
              dataKey="day"
              series={TIMES.map(([name, color]) => ({ name, color, label: t(name) }))}
              valueFormatter={formatNumber}
            />
          )}
        </Chart>
        <Panel title={t("payments")}>
          <List
            rows={payments}
            empty={t("noPayments")}
            searchIn={(payment) => [payment.table_code]}
            columns={[
              [t("time"), (payment) => formatTime(payment.paid_at)],
              [title("tables"), (payment) => payment.table_code],
              [serviceText("method"), (payment) => orderText(payment.method)],
              [serviceText("amount"), (payment) => formatMoney(payment.amount_cents), "right"],
            ]}
            actions={(payment) => (
              <Button variant="subtle" size="xs" onClick={() => setOpened(payment)}>
                {serviceText("check")}
              </Button>
            )}
          />
        </Panel>
      </SimpleGrid>
      {opened && (
        <SidePanel
          title={serviceText("table", { code: opened.table_code })}
          onClose={() => setOpened(undefined)}
        >
          <CheckPanel branch={branch} checkId={opened.check_id} tableCode={opened.table_code} />
        </SidePanel>
      )}
    </Page>
  );
}
