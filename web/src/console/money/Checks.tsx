// A business day's checks, to correct, and its receipts, to print again.

import { Group } from "@mantine/core";
import { useState } from "react";
import type { Branch } from "../../service/branch";
import { openReceiptDialog } from "../../service/check/receiptDialog";
import { receiptTitle } from "../../service/check/ReceiptSlip";
import { t as checkText } from "../../service/check/texts";
import { t as orderText } from "../../service/orderTexts";
import { api, type ResponseOf } from "../../shared/api";
import { formatDateTime, formatMoney, formatTime } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded, Tag } from "../../shared/status";
import { DayInput } from "../inputs";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { CheckSidePanel } from "./CheckSidePanel";
import { RowLink } from "./RowLink";
import { t } from "./texts";

type CheckSummary = ResponseOf<"/api/admin/reports/checks">[number];

function CheckStatus({ check }: { check: CheckSummary }) {
  const { is_closed, remaining_cents, written_off_cents } = check;
  return (
    <Group gap={4}>
      {is_closed ? <Tag>{t("closed")}</Tag> : <Tag tone="teal">{t("open")}</Tag>}
      {remaining_cents > 0 && (
        <Tag tone="yellow">{t("owes", { amount: formatMoney(remaining_cents) })}</Tag>
      )}
      {written_off_cents > 0 && <Tag tone="red">{orderText("writtenOff")}</Tag>}
    </Group>
  );
}

function Receipts({ branch, date }: { branch: Branch; date: string }) {
  const receipts = useGet(api.get("/api/admin/reports/receipts", { branch_id: branch.id, date }));
  return (
    <Panel title={t("receipts")}>
      <List
        rows={receipts}
        empty={t("noReceipts")}
        searchIn={(receipt) => [receiptTitle(receipt), receipt.table_code]}
        columns={[
          [
            t("document"),
            (receipt) => (
              <RowLink
                label={receiptTitle(receipt)}
                detail={formatTime(receipt.issued_at)}
                onClick={() => openReceiptDialog(receipt)}
              />
            ),
          ],
          [checkText("whichTable"), (receipt) => receipt.table_code],
          [
            commonText("total"),
            (receipt) => formatMoney(receipt.total_cents, receipt.currency),
            "right",
          ],
        ]}
      />
    </Panel>
  );
}

function ChecksByDay({ branch, openDay }: { branch: Branch; openDay: string }) {
  const [date, setDate] = useState(openDay);
  const [sessionId, setSessionId] = useState<string>();
  const checks = useGet(api.get("/api/admin/reports/checks", { branch_id: branch.id, date }));
  return (
    <Page title={title("checks")} tools={<DayInput day={date} onChange={setDate} />}>
      <List
        rows={checks}
        empty={t("noChecks")}
        searchIn={(check) => [check.table_code]}
        columns={[
          [
            checkText("whichTable"),
            (check) => (
              <RowLink
                label={check.table_code}
                detail={formatDateTime(check.opened_at)}
                onClick={() => setSessionId(check.session_id)}
              />
            ),
          ],
          [commonText("status"), (check) => <CheckStatus check={check} />],
          [commonText("total"), (check) => formatMoney(check.total_cents), "right"],
        ]}
      />
      <Receipts branch={branch} date={date} />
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

export function Checks({ branch }: { branch: Branch }) {
  const books = useGet(api.get("/api/billing/books", { branch_id: branch.id }));
  return (
    <Loaded query={books}>
      {({ open_day }) => <ChecksByDay branch={branch} openDay={open_day} />}
    </Loaded>
  );
}
