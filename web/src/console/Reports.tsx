import "@mantine/charts/styles.layer.css";
import { BarChart, LineChart } from "@mantine/charts";
import { Button, Card, NativeSelect, SimpleGrid } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { type Branch, today } from "../service/branch";
import { methodLabel } from "../service/check/methods";
import { t as orderText } from "../service/orderTexts";
import { t as serviceText } from "../service/texts";
import { api, type ResponseOf, type Schema } from "../shared/api";
import {
  addDays,
  formatDate,
  formatMinutes,
  formatMoney,
  formatNumber,
  formatTime,
  minorDigits,
} from "../shared/format";
import { commonText, texts } from "../shared/i18n";
import { type Query, useGet } from "../shared/queries";
import { Empty, Loaded, Tag } from "../shared/status";
import { DayInput } from "./inputs";
import { Page, Panel } from "./layout";
import { type Column, List } from "./List";
import { CheckSidePanel } from "./money/CheckSidePanel";
import { DayFigures } from "./money/DayFigures";
import { totalText } from "./money/texts";
import { title } from "./titles";
import { Unsettled } from "./Unsettled";

const t = texts({
  totals: ["Totales del día", "The day's totals", "Totais do dia"],
  correction: ["Corrección", "Correction", "Correção"],
  tableService: ["Servicio de mesas", "Table service", "Serviço de mesas"],
  covers: ["Cubiertos", "Covers", "Pessoas atendidas"],
  averageCheck: ["Cuenta promedio", "Average check", "Conta média"],
  averageCover: ["Por cubierto", "Per cover", "Por pessoa"],
  turnTime: ["Tiempo en mesa", "Turn time", "Tempo de mesa"],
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
    totalText(key),
    (takings) => formatMoney(takings[key]),
    "right",
  ]);
  return (
    <>
      <DayFigures totals={totals} />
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

function TableService({ query }: { query: Query<ResponseOf<"/api/admin/reports/table-service">> }) {
  return (
    <List
      rows={{ ...query, data: query.data?.toReversed() }}
      columns={[
        [commonText("date"), (day) => formatDate(day.business_day)],
        [title("checks"), (day) => formatNumber(day.checks), "right"],
        [t("covers"), (day) => formatNumber(day.covers), "right"],
        [t("averageCheck"), (day) => formatMoney(day.avg_check_cents), "right"],
        [t("averageCover"), (day) => formatMoney(day.avg_cover_cents), "right"],
        [t("turnTime"), (day) => formatMinutes(day.avg_turn_seconds), "right"],
      ]}
    />
  );
}

/** To one decimal place. */
function toMinutes(seconds: number): number {
  return Math.round(seconds / 6) / 10;
}

export default function Reports({ branch }: { branch: Branch }) {
  const [date, setDate] = useState(() => today(branch));
  const [days, setDays] = useState(7);
  const [sessionId, setSessionId] = useState<string>();
  const onDay = { branch_id: branch.id, date };
  const period = { branch_id: branch.id, from: addDays(date, 1 - days), to: date };
  const close = useGet(api.get("/api/admin/reports/day-close", onDay));
  const payments = useGet(api.get("/api/admin/reports/payments", onDay));
  const sales = useGet(api.get("/api/admin/reports/daily-sales", period));
  const top = useGet(api.get("/api/admin/reports/top-products", period));
  const times = useGet(api.get("/api/admin/reports/kitchen-times", period));
  const service = useGet(api.get("/api/admin/reports/table-service", period));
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
      <Panel title={`${t("totals")} · ${formatDate(date)}`}>
        <Loaded query={close}>{(totals) => <DayClose totals={totals} />}</Loaded>
      </Panel>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Chart title={totalText("sales_cents")} query={sales}>
          {(rows) => (
            <BarChart
              h={260}
              data={rows.map((row) => ({ ...row, day: short(row) }))}
              dataKey="day"
              withLegend
              series={[
                { name: "sales_cents", label: totalText("sales_cents"), color: "brand.6" },
                { name: "net_sales_cents", label: totalText("net_sales_cents"), color: "blue.6" },
              ]}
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
              [
                serviceText("method"),
                (payment) => (
                  <>
                    {methodLabel(payment)} {payment.is_correction && <Tag>{t("correction")}</Tag>}
                  </>
                ),
              ],
              [serviceText("amount"), (payment) => formatMoney(payment.amount_cents), "right"],
            ]}
            actions={(payment) => (
              <Button variant="subtle" size="xs" onClick={() => setSessionId(payment.session_id)}>
                {serviceText("check")}
              </Button>
            )}
          />
        </Panel>
      </SimpleGrid>
      <Panel title={t("tableService")}>
        <TableService query={service} />
      </Panel>
      {sessionId && (
        <CheckSidePanel
          branch={branch}
          sessionId={sessionId}
          onClose={() => setSessionId(undefined)}
        />
      )}
    </Page>
  );
}
