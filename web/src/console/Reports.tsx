import "@mantine/charts/styles.layer.css";
import { BarChart, LineChart } from "@mantine/charts";
import { Button, Card, NativeSelect, SimpleGrid } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { today } from "../service/branch";
import { CheckPanel } from "../service/CheckPanel";
import { t as order } from "../service/orders";
import type { Branch } from "../service/Tables";
import { t as service } from "../service/texts";
import { type AnswerOf, api, type Schema } from "../shared/api";
import { addDays, clock, day, minorDigits, money, number } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { type Query, useGet } from "../shared/queries";
import { Sheet } from "../shared/Sheet";
import { Empty, Loaded } from "../shared/ui";
import { DayChoice, Figure, List, Page, Panel } from "./parts";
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
  noPayments: ["No hubo cobros este día.", "No payments were taken on this day.", "Não houve pagamentos neste dia."],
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

function Chart<R>({
  title,
  query,
  children,
}: {
  title: string;
  query: Query<R[]>;
  children: (rows: R[]) => ReactNode;
}) {
  return (
    <Panel title={title}>
      <Card>
        <Loaded query={query}>{(rows) => (rows.length ? children(rows) : <Empty />)}</Loaded>
      </Card>
    </Panel>
  );
}

export default function Reports({ branch }: { branch: Branch }) {
  const [[date, setDate], [days, setDays]] = [useState(() => today(branch)), useState(7)];
  const [opened, open] = useState<AnswerOf<"/api/admin/reports/payments">[number]>();
  const [onDay, period] = [
    { branch_id: branch.id, date },
    { branch_id: branch.id, from: addDays(date, 1 - days), to: date },
  ];
  const [close, payments] = [
    useGet(api.get("/api/admin/reports/day-close", onDay)),
    useGet(api.get("/api/admin/reports/payments", onDay)),
  ];
  const sales = useGet(api.get("/api/admin/reports/daily-sales", period));
  const top = useGet(api.get("/api/admin/reports/top-products", period));
  const times = useGet(api.get("/api/admin/reports/kitchen-times", period));
  const short = (it: { business_day: string }) => day(it.business_day, { day: "numeric", month: "short" });

  const tools = (
    <>
      <DayChoice day={date} onChange={setDate} />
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
      <Panel title={`${t("close")} · ${day(date)}`}>
        <Loaded query={close}>
          {(close) => (
            <>
              <div className="tiles" style={{ gridTemplateColumns: "repeat(auto-fill, minmax(13rem, 1fr))" }}>
                {SUMS.map((key) => (
                  <Figure key={key} label={t(key)}>
                    {money(close[key] ?? 0)}
                  </Figure>
                ))}
              </div>
              {!!close.by_method?.length && (
                <List
                  rows={close.by_method}
                  columns={[
                    [service("method"), (it) => order(it.method)],
                    ...(["payment_cents", "tip_cents", "refund_cents", "net_cents"] as const).map(
                      (key) =>
                        [t(key), (it: Schema["Takings"]) => money(it[key]), "right"] as [
                          string,
                          (it: Schema["Takings"]) => string,
                          "right",
                        ],
                    ),
                  ]}
                />
              )}
            </>
          )}
        </Loaded>
      </Panel>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Chart title={t("sales_cents")} query={sales}>
          {(rows) => (
            <BarChart
              h={260}
              data={rows.map((it) => ({ ...it, day: short(it) }))}
              dataKey="day"
              series={[{ name: "sales_cents", label: t("sales_cents"), color: "brand.6" }]}
              valueFormatter={money}
              yAxisProps={{ tickFormatter: (cents: number) => number(cents / 10 ** minorDigits()) }}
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
              series={[{ name: "qty", label: word("quantity"), color: "brand.6" }]}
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
              data={rows.map((it) => ({
                day: short(it),
                ...Object.fromEntries(TIMES.map(([key]) => [key, Math.round(it[key] / 6) / 10])),
              }))}
              dataKey="day"
              series={TIMES.map(([name, color]) => ({ name, color, label: t(name) }))}
              valueFormatter={number}
            />
          )}
        </Chart>
        <Panel title={t("payments")}>
          <List
            rows={payments}
            empty={t("noPayments")}
            searchIn={(it) => [it.table_code]}
            columns={[
              [t("time"), (it) => clock(it.paid_at)],
              [title("tables"), (it) => it.table_code],
              [service("method"), (it) => order(it.method)],
              [service("amount"), (it) => money(it.amount_cents), "right"],
            ]}
            actions={(it) => (
              <Button variant="subtle" size="xs" onClick={() => open(it)}>
                {service("check")}
              </Button>
            )}
          />
        </Panel>
      </SimpleGrid>
      {opened && (
        <Sheet title={service("table", { code: opened.table_code })} onClose={() => open(undefined)}>
          <CheckPanel branch={branch} checkId={opened.check_id} tableCode={opened.table_code} />
        </Sheet>
      )}
    </Page>
  );
}
