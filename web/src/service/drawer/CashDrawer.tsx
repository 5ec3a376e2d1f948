// A branch's open drawer, and those that have been counted.

import { Button, Card, Group, Stack, Text, Title } from "@mantine/core";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { formatDateTime, formatMoney, joinDetails, sum } from "../../shared/format";
import { useGet } from "../../shared/queries";
import { hasPermission } from "../../shared/session";
import { Loaded, Notice, Tag } from "../../shared/status";
import type { Branch } from "../branch";
import { Amount } from "../orders";
import { useStaffName } from "../useStaffName";
import { countDrawer, moveCash, openDrawer, recountDrawer } from "./drawerDialogs";
import { t } from "./texts";

type Drawer = Schema["Drawer"];

function movementsOf(drawer: Drawer) {
  return drawer.transactions.flatMap(({ id, kind, reason, postings }) => {
    if (kind !== "PAY_IN" && kind !== "PAY_OUT") {
      return [];
    }
    const cash = postings.find((posting) => posting.account === "money");
    return [{ id, label: joinDetails([t(kind), reason]), cents: cash?.amount_cents ?? 0 }];
  });
}

function Movements({ drawer }: { drawer: Drawer }) {
  return (
    <>
      <Amount label={t("float")} cents={drawer.float_cents} showsZero />
      {movementsOf(drawer).map(({ id, label, cents }) => (
        <Amount key={id} label={label} cents={cents} />
      ))}
    </>
  );
}

function Expected({ drawer, cents }: { drawer: Drawer; cents: number }) {
  const movedCents = sum(movementsOf(drawer).map((movement) => movement.cents));
  const fromChecksCents = cents - drawer.float_cents - movedCents;
  return (
    <>
      <Amount label={t("fromChecks")} cents={fromChecksCents} showsZero />
      <Amount label={t("expected")} cents={cents} isMain />
    </>
  );
}

function OpenDrawerCard({ drawer }: { drawer: Drawer }) {
  const staffName = useStaffName();
  const openedAt = t("openedAt", { at: formatDateTime(drawer.opened_at) });
  return (
    <Card component="article">
      <Title order={2}>{t("isOpen")}</Title>
      <Text size="sm" c="dimmed" mb="xs">
        {joinDetails([openedAt, staffName(drawer.opened_by)])}
      </Text>
      <Movements drawer={drawer} />
      <Stack gap="xs" mt="md">
        {hasPermission("keep_books", drawer.branch_id) && (
          <Group grow gap="xs">
            {(["PAY_IN", "PAY_OUT"] as const).map((kind) => (
              <Button key={kind} variant="default" onClick={() => moveCash(drawer.id, kind)}>
                {t(kind)}
              </Button>
            ))}
          </Group>
        )}
        <Button onClick={() => countDrawer(drawer.id)}>{t("count")}</Button>
      </Stack>
    </Card>
  );
}

function OverOrShort({ cents }: { cents: number }) {
  if (cents === 0) {
    return <Tag tone="green">{t("balanced")}</Tag>;
  }
  const amount = formatMoney(Math.abs(cents));
  if (cents > 0) {
    return <Tag tone="orange">{t("over", { amount })}</Tag>;
  }
  return <Tag tone="red">{t("short", { amount })}</Tag>;
}

function CountedDrawerCard({ drawer, count }: { drawer: Drawer; count: Schema["CashCount"] }) {
  const run = useRun();
  const staffName = useStaffName();
  const { id, expected_cents, over_short_cents } = drawer;
  const { counted_cents } = count;
  const recounts = drawer.transactions.filter(({ kind, reason }) => kind === "COUNT" && reason);
  const isSummed = over_short_cents != null;
  // A count that was interrupted before the server summed the drawer is finished by sending it again.
  const finish = () => run(api.post("/api/billing/drawers/{id}/count", { id }, { counted_cents }));
  return (
    <Card component="article">
      <Group justify="space-between" gap={4}>
        <Text fw={650}>{t("openedAt", { at: formatDateTime(drawer.opened_at) })}</Text>
        {isSummed && <OverOrShort cents={over_short_cents} />}
      </Group>
      <Text size="sm" c="dimmed" mb="xs">
        {joinDetails([t("countedAt", { at: formatDateTime(count.at) }), staffName(count.by)])}
      </Text>
      <Movements drawer={drawer} />
      {expected_cents != null && <Expected drawer={drawer} cents={expected_cents} />}
      <Amount label={t("counted")} cents={counted_cents} isMain />
      {recounts.map((recount) => (
        <Text key={recount.id} size="sm" c="dimmed">
          {t("recounted", { reason: recount.reason ?? "" })}
        </Text>
      ))}
      {!isSummed && (
        <ActionButton mt="sm" action={finish}>
          {t("finishCount")}
        </ActionButton>
      )}
      {isSummed && hasPermission("keep_books", drawer.branch_id) && (
        <Button variant="default" mt="sm" ml="auto" onClick={() => recountDrawer(id)}>
          {t("recount")}
        </Button>
      )}
    </Card>
  );
}

function Drawers({ branch, drawers }: { branch: Branch; drawers: Drawer[] }) {
  const open = drawers.find((drawer) => !drawer.count);
  const openButton = <Button onClick={() => openDrawer(branch.id)}>{t("open")}</Button>;
  return (
    <Stack maw="44rem">
      {open ? (
        <OpenDrawerCard drawer={open} />
      ) : (
        <Notice action={openButton}>{t("noneOpen")}</Notice>
      )}
      {drawers.some((drawer) => drawer.count) && <Title order={2}>{t("earlier")}</Title>}
      {drawers.map(
        (drawer) =>
          drawer.count && (
            <CountedDrawerCard key={drawer.id} drawer={drawer} count={drawer.count} />
          ),
      )}
    </Stack>
  );
}

export function CashDrawer({ branch }: { branch: Branch }) {
  // No socket message says that another device has opened or counted a drawer.
  const query = useGet(api.get("/api/billing/drawers", { branch_id: branch.id }), {
    refetchInterval: 10_000,
  });
  return (
    <Loaded query={query}>{(drawers) => <Drawers branch={branch} drawers={drawers} />}</Loaded>
  );
}
