// A closed day's figures, for the screen and for paper.

import { Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import { methodLabel } from "../../service/check/methods";
import { taxLabel } from "../../service/check/taxLabel";
import { Amount } from "../../service/orders";
import { useStaffName } from "../../service/useStaffName";
import type { Schema } from "../../shared/api";
import { formatDate, formatDateTime, joinDetails } from "../../shared/format";
import { title } from "../titles";
import { OpenChecks } from "./OpenChecks";
import { t, totalText } from "./texts";

type Report = Schema["DayReport"];
type TotalKey = keyof Schema["Totals"];

const STAFF_TOTALS: TotalKey[] = [
  "net_sales_cents",
  "discount_cents",
  "void_cents",
  "write_off_cents",
  "payment_cents",
  "tip_cents",
  "refund_cents",
  "pay_in_cents",
  "pay_out_cents",
  "over_short_cents",
];

function Section({ heading, children }: { heading: string; children: ReactNode }) {
  return (
    <section>
      <Title order={3} fz="xl" mt="sm" mb="xs" style={{ breakAfter: "avoid" }}>
        {heading}
      </Title>
      <div className="report-blocks">{children}</div>
    </section>
  );
}

function Block({ heading, children }: { heading: string; children: ReactNode }) {
  return (
    <div role="group" aria-label={heading} className="report-block">
      <Text fw={650}>{heading}</Text>
      {children}
    </div>
  );
}

function DayTotals({ report }: { report: Report }) {
  const { totals, taxes, open_checks, currency } = report;
  const row = (key: TotalKey, isMain = false) => (
    <Amount
      label={totalText(key)}
      cents={totals[key]}
      currency={currency}
      isMain={isMain}
      showsZero
    />
  );
  return (
    <div className="report-blocks">
      <Block heading={totalText("sales_cents")}>
        {row("sales_cents")}
        {row("refunded_sales_cents")}
        {row("net_sales_cents", true)}
      </Block>
      <Block heading={t("beforeSales")}>
        {row("discount_cents")}
        {row("void_cents")}
      </Block>
      <Block heading={t("money")}>
        {row("payment_cents")}
        {row("tip_cents")}
        {row("refund_cents")}
        {row("write_off_cents")}
        {totals.overpaid_cents !== 0 && row("overpaid_cents")}
      </Block>
      <Block heading={title("drawer")}>
        {row("pay_in_cents")}
        {row("pay_out_cents")}
        {row("over_short_cents")}
      </Block>
      <Block heading={t("taxByRate")}>
        {taxes.map((tax, index) => (
          <Amount key={index} label={taxLabel(tax)} cents={tax.tax_cents} currency={currency} />
        ))}
        {row("tax_cents", true)}
      </Block>
      <Block heading={t("openChecks")}>
        <OpenChecks checks={open_checks} currency={currency} />
        {!open_checks.length && t("none")}
      </Block>
    </div>
  );
}

function ByMethod({ report }: { report: Report }) {
  const { by_method, currency } = report;
  if (!by_method.length) {
    return null;
  }
  return (
    <Section heading={t("byMethod")}>
      {by_method.map((totals, index) => (
        <Block key={index} heading={methodLabel(totals)}>
          {(["payment_cents", "tip_cents", "refund_cents", "net_cents"] as const).map((key) => (
            <Amount
              key={key}
              label={totalText(key)}
              cents={totals[key]}
              currency={currency}
              isMain={key === "net_cents"}
            />
          ))}
        </Block>
      ))}
    </Section>
  );
}

interface ByStaffProps {
  heading: string;
  staff: Schema["StaffTotals"][];
  currency: string;
}

function ByStaff({ heading, staff, currency }: ByStaffProps) {
  const staffName = useStaffName();
  if (!staff.length) {
    return null;
  }
  return (
    <Section heading={heading}>
      {staff.map(({ user_id, totals, by_method }) => {
        const name = user_id ? (staffName(user_id) ?? t("formerStaff")) : t("noStaff");
        return (
          <Block key={user_id ?? ""} heading={name}>
            {STAFF_TOTALS.map((key) => (
              <Amount key={key} label={totalText(key)} cents={totals[key]} currency={currency} />
            ))}
            {by_method.map((method, index) => {
              const label = joinDetails([totalText("net_cents"), methodLabel(method)]);
              return (
                <Amount key={index} label={label} cents={method.net_cents} currency={currency} />
              );
            })}
          </Block>
        );
      })}
    </Section>
  );
}

export function DayReportSheet({ branchName, report }: { branchName: string; report: Report }) {
  const staffName = useStaffName();
  const { closed_by, currency } = report;
  const closedAt = t("closedAt", { at: formatDateTime(report.closed_at) });
  const closedBy = closed_by ? staffName(closed_by) : t("endedByItself");
  return (
    <Stack>
      <div>
        <Text fw={650}>
          {joinDetails([branchName, formatDate(report.business_day, { dateStyle: "full" })])}
        </Text>
        <Text size="sm">{joinDetails([closedAt, closedBy])}</Text>
      </div>
      <DayTotals report={report} />
      <ByMethod report={report} />
      <ByStaff heading={t("byWaiter")} staff={report.by_waiter} currency={currency} />
      <ByStaff heading={t("byActor")} staff={report.by_actor} currency={currency} />
    </Stack>
  );
}
