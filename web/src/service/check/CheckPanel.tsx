// A check: its lines, its totals, and the ways to pay and correct it.

import { Button, Divider, Group, Stack } from "@mantine/core";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { openDialog } from "../../shared/dialogs";
import { formatMoney } from "../../shared/format";
import { Printout } from "../../shared/Printout";
import { hasPermission } from "../../shared/session";
import { Tag } from "../../shared/status";
import type { Session } from "../floor";
import { CheckTotals, LineRow } from "../orders";
import { t as orderText } from "../orderTexts";
import { t as serviceText } from "../texts";
import { VoidButton } from "../VoidButton";
import { CheckEntries } from "./CheckEntries";
import { CheckSlip } from "./CheckSlip";
import {
  type CheckContext,
  openDiscountDialog,
  openPaymentDialog,
  openTipDialog,
} from "./paymentDialogs";
import { issueAndShow } from "./receiptDialog";
import { SplitCheck } from "./SplitCheck";
import { t } from "./texts";

function CheckLine({ session, line }: { session: Session; line: Schema["Charge"] }) {
  const round = session.rounds.find(({ items }) => items.some((item) => item.id === line.id));
  const mayVoid = hasPermission("cancel_submitted_rounds", session.branch_id);
  const refunded = line.refunded_cents > 0 && (
    <Tag tone="orange">
      {orderText("refunded")} {formatMoney(line.refunded_cents)}
    </Tag>
  );
  return (
    <LineRow line={line} under={refunded}>
      {round && mayVoid && <VoidButton session={session} roundId={round.id} item={line} />}
    </LineRow>
  );
}

function UnpaidActions(context: CheckContext) {
  const { branch, check } = context;
  const split = () => openDialog(serviceText("split"), () => <SplitCheck {...context} />);
  const pay = () => openPaymentDialog(context, { amount_cents: check.remaining_cents });
  return (
    <>
      <Group grow gap="xs" align="stretch">
        {hasPermission("adjust_bills", branch.id) && (
          <Button variant="default" px="xs" onClick={() => openDiscountDialog(context)}>
            {serviceText("discount")}
          </Button>
        )}
        <Button variant="default" px="xs" onClick={split}>
          {serviceText("split")}
        </Button>
        <Button px="xs" onClick={pay}>
          {serviceText("pay")}
        </Button>
      </Group>
      <Button variant="default" onClick={() => print()}>
        {serviceText("printCheck")}
      </Button>
    </>
  );
}

function SettledActions(context: CheckContext) {
  const { check } = context;
  const run = useRun();
  const issue = api.post("/api/billing/check/{id}/receipt", { id: check.check_id }, {});
  return (
    <Group grow gap="xs" align="stretch">
      <Button variant="default" onClick={() => openTipDialog(context)}>
        {t("addTip")}
      </Button>
      {check.items.length > 0 && (
        <ActionButton action={() => issueAndShow(issue, run)}>{t("receipt")}</ActionButton>
      )}
    </Group>
  );
}

export function CheckPanel(context: CheckContext) {
  const { session, check } = context;
  return (
    <Stack gap="sm">
      <div>
        {check.items.map((line) => (
          <CheckLine key={line.id} session={session} line={line} />
        ))}
      </div>
      <Divider />
      <CheckTotals check={check} />
      {check.remaining_cents > 0 ? <UnpaidActions {...context} /> : <SettledActions {...context} />}
      <CheckEntries {...context} />
      <Printout>
        <CheckSlip {...context} />
      </Printout>
    </Stack>
  );
}
