import { Button, Card, Group, NativeSelect, Stack, Title } from "@mantine/core";
import { IconLayoutGrid, IconSend, IconSettings } from "@tabler/icons-react";
import type { ReactNode } from "react";
import { Link, Redirect, Route, Switch } from "wouter";
import { chosenBranch, useBranch } from "../service/branch";
import { type Note, urgency, withUnsent } from "../service/floor";
import { useMenu } from "../service/OrderPad";
import { type Branch, Tables } from "../service/Tables";
import { useFloor } from "../service/useFloor";
import { api, caller } from "../shared/api";
import { OutboxContext } from "../shared/commands";
import { Dialogs } from "../shared/dialogs";
import { word } from "../shared/i18n";
import { Expired, LoggedIn } from "../shared/Login";
import type { Outbox } from "../shared/outbox";
import { Phone, Updates, useOutbox } from "../shared/Phone";
import { Problem } from "../shared/problem";
import { keepSubscribed, PushSwitch } from "../shared/Push";
import { useKept } from "../shared/queries";
import { logOut, may, type Me, staff } from "../shared/session";
import { start } from "../shared/start";
import { useStore } from "../shared/store";
import { Empty, LinkState, Loaded, Loading, Mute, Notice, Preferences } from "../shared/ui";
import { t } from "./texts";
import { Unsent } from "./Unsent";

function BranchChoice({ branches, branch }: { branches: Branch[]; branch: Branch }) {
  return (
    <NativeSelect
      label={word("branch")}
      data={branches.map((it) => ({ value: it.id, label: it.name }))}
      value={branch.id}
      onChange={(event) => chosenBranch.set(event.target.value)}
    />
  );
}

function WaiterSettings({
  user,
  branchChoice,
  unsentCount,
}: {
  user: Me;
  branchChoice: ReactNode;
  unsentCount: number;
}) {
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
          {word("logOut")}
        </Button>
      </Stack>
    </Card>
  );
}

function Shift({
  user,
  outbox,
  branches,
  branch,
}: {
  user: Me;
  outbox: Outbox<Note>;
  branches: Branch[];
  branch: Branch;
}) {
  const items = useStore(outbox.items);
  const isOverseer = may("oversee_branch", branch.id);
  const beat = useKept(api.get("/api/waiter/assignment", { branch_id: branch.id }), { refetchInterval: 30_000 });
  const isUnassigned = !!beat.error && !Problem.of(beat.error).isPassing;
  const socketPath = `/ws/${isOverseer ? "admin" : "waiter"}?branch_id=${branch.id}`;
  const view = useFloor(isUnassigned ? null : socketPath, `floor ${user.id} ${branch.id}`);
  // Fetches the menu now, so that it is cached if the network fails.
  useMenu(branch);

  // A sent command still counts until the socket has reached its position.
  const unsent = items.filter(({ state, position = 0 }) => state !== "sent" || position > view.position);
  const unsentHere = unsent.filter(({ note }) => note?.kind !== "seat" || note.table.branch_id === branch.id);
  const floor = view.state && withUnsent(view.state, unsentHere);
  const [open, refused] = [
    items.filter((it) => it.state !== "sent").length,
    items.filter((it) => it.state === "refused").length,
  ];
  const choice = <BranchChoice branches={branches} branch={branch} />;
  const tabs = [
    { href: "/", label: t("tables"), icon: IconLayoutGrid, count: floor?.sessions.filter(urgency).length },
    { href: "/outbox", label: t("outbox"), icon: IconSend, count: open },
    { href: "/settings", label: t("settings"), icon: IconSettings },
  ];
  return (
    <Phone title={branch.name} aside={<Mute />} tabs={tabs}>
      <Updates />
      <Expired />
      <LinkState view={view} />
      <Switch>
        <Route path="/">
          {refused > 0 && (
            <Notice
              tone="red"
              action={
                <Button component={Link} href="/outbox">
                  {t("see")}
                </Button>
              }
            >
              {t("refused", { n: refused })}
            </Notice>
          )}
          {branches.length > 1 && (isUnassigned || !chosenBranch.get()) && choice}
          {isUnassigned && <Loaded query={beat}>{() => null}</Loaded>}
          {!isUnassigned && !floor && <Loading />}
          {!isUnassigned && floor && <Tables branch={branch} floor={floor} unsent={unsent} urgentFirst />}
        </Route>
        <Route path="/outbox">
          <Unsent outbox={outbox} branch={branch} floor={view.state} />
        </Route>
        <Route path="/settings">
          <WaiterSettings user={user} branchChoice={choice} unsentCount={open} />
        </Route>
        <Redirect to="/" replace />
      </Switch>
    </Phone>
  );
}

function Waiter({ user }: { user: Me }) {
  const outbox = useOutbox<Note>(user.id, staff);
  const { branches, branch } = useBranch("serve_tables");
  return (
    <OutboxContext value={outbox as Outbox}>
      {branch ? (
        <Shift key={branch.id} user={user} outbox={outbox} branches={branches.data!} branch={branch} />
      ) : (
        <Phone title={t("app")} tabs={[]}>
          <Expired />
          <Loaded query={branches}>{() => <Empty>{t("noBranch")}</Empty>}</Loaded>
          <Button variant="default" onClick={logOut}>
            {word("logOut")}
          </Button>
        </Phone>
      )}
      <Dialogs />
    </OutboxContext>
  );
}

function App() {
  return (
    <LoggedIn title={t("app")} extra={<Updates />}>
      {(user) => <Waiter user={user} />}
    </LoggedIn>
  );
}

// A notification's link names the branch that it is about.
const notifiedBranch = new URLSearchParams(location.search).get("branch");
if (notifiedBranch) chosenBranch.set(notifiedBranch);
caller.credentials = staff();
keepSubscribed();
start(App, { isPhone: true });
