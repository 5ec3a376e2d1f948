// A party's check at any stage, from before it is asked for to after the table has closed.

import { Button, Group, Stack } from "@mantine/core";
import { api } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useGet } from "../../shared/queries";
import { hasPermission } from "../../shared/session";
import { Loaded, Notice } from "../../shared/status";
import type { Branch } from "../branch";
import { CommandButton } from "../CommandButton";
import type { Session } from "../floor";
import { billableItems, totalOf } from "../lines";
import { Amount } from "../orders";
import { t as serviceText } from "../texts";
import { CheckPanel } from "./CheckPanel";
import { reopenCheck, writeOff } from "./correctionDialogs";
import { t } from "./texts";

function ClosedNotice({ session }: { session: Session }) {
  const reopen = hasPermission("adjust_bills", session.branch_id) && (
    <ActionButton variant="default" action={() => reopenCheck(session)}>
      {t("reopen")}
    </ActionButton>
  );
  return (
    <Notice tone="gray" action={reopen}>
      {t("closedCheck")}
    </Notice>
  );
}

function ClosingActions({ session, owedCents }: { session: Session; owedCents: number }) {
  const { id, table_id, branch_id } = session;
  const close = api.post("/api/waiter/tables/{id}/close", { id: table_id }, { session_id: id });
  return (
    <Group grow gap="xs" align="stretch">
      {owedCents > 0 && hasPermission("adjust_bills", branch_id) && (
        <Button variant="default" onClick={() => writeOff(session)}>
          {t("writeOff")}
        </Button>
      )}
      <CommandButton
        session={session}
        label={serviceText("closeTable")}
        call={close}
        variant="default"
      />
    </Group>
  );
}

export function SessionCheck({ branch, session }: { branch: Branch; session: Session }) {
  const { id, check_id, closed_at, rounds } = session;
  const query = useGet(check_id && api.get("/api/billing/check/{id}", { id: check_id }));
  const askCheck = api.post("/api/waiter/sessions/{id}/check", { id }, {});
  const orderedCents = totalOf(billableItems(rounds));
  const owedCents = check_id ? (query.data?.remaining_cents ?? 0) : orderedCents;
  return (
    <Stack>
      {closed_at && <ClosedNotice session={session} />}
      {check_id ? (
        <Loaded query={query}>
          {(check) => <CheckPanel branch={branch} session={session} check={check} />}
        </Loaded>
      ) : (
        <Amount label={serviceText("rounds")} cents={orderedCents} isMain />
      )}
      {!check_id && !closed_at && (
        <CommandButton session={session} label={serviceText("askCheck")} call={askCheck} />
      )}
      {!closed_at && <ClosingActions session={session} owedCents={owedCents} />}
    </Stack>
  );
}
