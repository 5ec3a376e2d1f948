// The day's close: the open day, and the numbered reports of those that have ended.

import { Text } from "@mantine/core";
import { useState } from "react";
import { type Branch, today } from "../../service/branch";
import { api, type Schema, send } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { openFormDialog } from "../../shared/dialogs";
import { addDays, formatDate, formatMoney } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { hasPermission } from "../../shared/session";
import { Loaded, Notice } from "../../shared/status";
import { DayInput } from "../inputs";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { DayFigures } from "./DayFigures";
import { DayReportPanel } from "./DayReportPanel";
import { OpenChecks } from "./OpenChecks";
import { RowLink } from "./RowLink";
import { t, totalText } from "./texts";

const LISTED_DAYS = 90;

interface Props {
  branch: Branch;
  onReport: (report?: Schema["DayReport"]) => void;
}

async function confirmClose({ branch, onReport }: Props, business_day: string) {
  const branch_id = branch.id;
  // The page may have been open for hours, so the warnings are read afresh.
  const books = await send(api.get("/api/billing/books", { branch_id }));
  const totals = await send(
    api.get("/api/admin/reports/day-close", { branch_id, date: business_day }),
  );
  const openChecks = totals.open_checks ?? [];
  openFormDialog(t("closeDay"), {
    body: (
      <>
        <Text>{t("closeDayIs", { day: formatDate(business_day) })}</Text>
        {books.drawer_id && <Notice>{t("drawerOpen")}</Notice>}
        {openChecks.length > 0 && (
          <Notice>
            {t("stillOwed")}
            <OpenChecks checks={openChecks} />
          </Notice>
        )}
      </>
    ),
    submit: commonText("confirm"),
    isDangerous: true,
    onSubmit: async (_, run) => {
      const report = await run(api.post("/api/admin/days/close", {}, { branch_id, business_day }));
      onReport(report);
    },
  });
}

function OpenDay({ books, ...props }: Props & { books: Schema["OpenBooks"] }) {
  const branch_id = props.branch.id;
  const totals = useGet(
    api.get("/api/admin/reports/day-close", { branch_id, date: books.open_day }),
  );
  const day = formatDate(books.open_day);
  const hasBegun = books.open_day <= books.today;
  const closeButton = hasBegun && hasPermission("keep_books", branch_id) && (
    <ActionButton action={() => confirmClose(props, books.open_day)}>{t("closeDay")}</ActionButton>
  );
  return (
    <Panel title={t("openDay", { day })} tools={closeButton}>
      {!hasBegun && (
        <Notice tone="teal">{t("alreadyClosed", { today: formatDate(books.today), day })}</Notice>
      )}
      <Loaded query={totals}>{(totals) => <DayFigures totals={totals} />}</Loaded>
    </Panel>
  );
}

function ClosedDays({ branch, onReport }: Props) {
  const [to, setTo] = useState(() => today(branch));
  const from = addDays(to, 1 - LISTED_DAYS);
  const reports = useGet(api.get("/api/admin/reports/days", { branch_id: branch.id, from, to }));
  const heading = t("reports", { from: formatDate(from), to: formatDate(to) });
  return (
    <Panel title={heading} tools={<DayInput day={to} onChange={setTo} />}>
      <List
        rows={reports}
        empty={t("noReports")}
        columns={[
          [
            t("document"),
            (report) => (
              <RowLink
                label={t("report", { n: report.number })}
                detail={formatDate(report.business_day)}
                onClick={() => onReport(report)}
              />
            ),
          ],
          [
            totalText("net_sales_cents"),
            ({ totals, currency }) => formatMoney(totals.net_sales_cents, currency),
            "right",
          ],
          [
            totalText("payment_cents"),
            ({ totals, currency }) => formatMoney(totals.payment_cents, currency),
            "right",
          ],
        ]}
      />
    </Panel>
  );
}

export function Days({ branch }: { branch: Branch }) {
  const [report, setReport] = useState<Schema["DayReport"]>();
  const books = useGet(api.get("/api/billing/books", { branch_id: branch.id }));
  return (
    <Page title={title("days")}>
      <Loaded query={books}>
        {(books) => <OpenDay branch={branch} books={books} onReport={setReport} />}
      </Loaded>
      <ClosedDays branch={branch} onReport={setReport} />
      {report && (
        <DayReportPanel branch={branch} report={report} onClose={() => setReport(undefined)} />
      )}
    </Page>
  );
}
