import { Button, Card, Group, NativeSelect, Stack, Title } from "@mantine/core";
import { IconCash, IconLayoutGrid, IconSend, IconSettings } from "@tabler/icons-react";
import type { ReactNode } from "react";
import { Link, Redirect, Route, Switch } from "wouter";
import { type Branch, chosenBranch, useBranch } from "../service/branch";
import { CashDrawer } from "../service/drawer/CashDrawer";
import { type CommandNote, urgency, withUnsent } from "../service/floor";
import { Tables } from "../service/Tables";
import { useFloor } from "../service/useFloor";
import { useMenu } from "../service/useMenu";
import { api, caller } from "../shared/api";
import { OutboxContext } from "../shared/commands";
import { Dialogs } from "../shared/dialogs";
import { commonText } from "../shared/i18n";
import { RequireLogin, SessionExpired } from "../shared/Login";
import type { Outbox } from "../shared/outbox";
import { PhoneLayout } from "../shared/PhoneLayout";
import { MuteButton, Preferences } from "../shared/Preferences";
import { Problem } from "../shared/problem";
import { keepSubscribed, PushSwitch } from "../shared/Push";
import { useCachedGet } from "../shared/queries";
import { hasPermission, logOut, type Me, staffCredentials } from "../shared/session";
import { startApp } from "../shared/start";
import { ConnectionNotice, Empty, Loaded, Loading, Notice } from "../shared/status";
import { useStore } from "../shared/store";
import { UpdateNotice } from "../shared/UpdateNotice";
import { useOutbox } from "../shared/useOutbox";
import { t } from "./texts";
import { Unsent } from "./Unsent";

function BranchChoice({ branches, branch }: { branches: Branch[]; branch: Branch }) {
  return (
    <NativeSelect
      label={commonText("branch")}
      data={branches.map((branch) => ({ value: branch.id, label: branch.name }))}
      value={branch.id}
      onChange={(event) => chosenBranch.set(event.target.value)}
    />
  );
}

interface WaiterSettingsProps {
  user: Me;
  branchChoice: ReactNode;
  unsentCount: number;
}

function WaiterSettings({ user, branchChoice, unsentCount }: WaiterSettingsProps) {
  return (
    <Card>
      <Stack>
        <Title order={2}>{user.nombre}</Title>
        {branchChoice}
        <PushSwitch />
        <Group>
          <Preferences />
        </Group>
        {unsentCount > 0 && <Notice>{t("unsentStay", { n: unsentCount })}</Notice>}
        <Button variant="default" onClick={logOut}>
          {commonText("logOut")}
        </Button>
      </Stack>
    </Card>
  );
}

interface ShiftProps {
  user: Me;
  outbox: Outbox<CommandNote>;
  branches: Branch[];
  branch: Branch;
}

function Shift({ user, outbox, branches, branch }: ShiftProps) {
  const items = useStore(outbox.items);
  const isOverseer = hasPermission("oversee_branch", branch.id);
  const assignment = useCachedGet(api.get("/api/waiter/assignment", { branch_id: branch.id }), {
    refetchInterval: 30_000,
  });
  const isUnassigned = !!assignment.error && !Problem.of(assignment.error).isTransient;
  const socket = isOverseer ? "admin" : "waiter";
  const view = useFloor(isUnassigned ? null : socket, branch.id, `floor ${user.id} ${branch.id}`);
  // Fetches the menu now, so that it is cached if the network fails.
  useMenu(branch);

  // A sent command still counts until the socket has reached its position.
  const unsent = items.filter(
    ({ state, position = 0 }) => state !== "sent" || position > view.position,
  );
  const unsentHere = unsent.filter(
    ({ note }) => note?.kind !== "seat" || note.table.branch_id === branch.id,
  );
  const floor = view.state && withUnsent(view.state, unsentHere);
  const unsentCount = items.filter((item) => item.state !== "sent").length;
  const refusedCount = items.filter((item) => item.state === "refused").length;
  const choice = <BranchChoice branches={branches} branch={branch} />;
  const tabs = [
    {
      href: "/",
      label: t("tables"),
      icon: IconLayoutGrid,
      count: floor?.sessions.filter(urgency).length,
    },
    { href: "/drawer", label: t("drawer"), icon: IconCash },
    { href: "/outbox", label: t("outbox"), icon: IconSend, count: unsentCount },
    { href: "/settings", label: t("settings"), icon: IconSettings },
  ];
  return (
    <PhoneLayout title={branch.name} aside={<MuteButton />} tabs={tabs}>
      <UpdateNotice />
      <SessionExpired />
      <ConnectionNotice view={view} />
      <Switch>
        <Route path="/">
          {refusedCount > 0 && (
            <Notice
              tone="red"
              action={
                <Button component={Link} href="/outbox">
                  {t("see")}
                </Button>
              }
            >
              {t("refused", { n: refusedCount })}
            </Notice>
          )}
          {branches.length > 1 && (isUnassigned || !chosenBranch.get()) && choice}
          {isUnassigned && <Loaded query={assignment}>{() => null}</Loaded>}
          {!isUnassigned && !floor && <Loading />}
          {!isUnassigned && floor && (
            <Tables branch={branch} floor={floor} unsent={unsent} urgentFirst />
          )}
        </Route>
        <Route path="/drawer">
          {unsentCount > 0 && <Notice>{t("sendBeforeCounting", { n: unsentCount })}</Notice>}
          <CashDrawer branch={branch} />
        </Route>
        <Route path="/outbox">
          <Unsent outbox={outbox} branch={branch} floor={view.state} />
        </Route>
        <Route path="/settings">
          <WaiterSettings user={user} branchChoice={choice} unsentCount={unsentCount} />
        </Route>
        <Redirect to="/" replace />
      </Switch>
    </PhoneLayout>
  );
}

function Waiter({ user }: { user: Me }) {
  const outbox = useOutbox<CommandNote>(user.id, staffCredentials);
  const { branches, branch } = useBranch("serve_tables");
  return (
    <OutboxContext value={outbox as Outbox}>
      {branch ? (
        <Shift
          key={branch.id}
          user={user}
          outbox={outbox}
          branches={branches.data!}
          branch={branch}
        />
      ) : (
        <PhoneLayout title={t("app")} tabs={[]}>
          <SessionExpired />
          <Loaded query={branches}>{() => <Empty>{t("noBranch")}</Empty>}</Loaded>
          <Button variant="default" onClick={logOut}>
            {commonText("logOut")}
          </Button>
        </PhoneLayout>
      )}
      <Dialogs />
    </OutboxContext>
  );
}

function App() {
  return (
    <RequireLogin title={t("app")} extra={<UpdateNotice />}>
      {(user) => <Waiter user={user} />}
    </RequireLogin>
  );
}

// A notification's link names the branch that it is about.
const notifiedBranch = new URLSearchParams(location.search).get("branch");
if (notifiedBranch) {
  chosenBranch.set(notifiedBranch);
}
caller.credentials = staffCredentials();
keepSubscribed();
startApp(App, { isPhone: true });
