import { IconClipboardList, IconDeviceMobile, IconInbox, IconRefresh } from "@tabler/icons-react";
import { useEffect } from "react";
import { Redirect, Route, Switch, useLocation, useRoute } from "wouter";
import { caller } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { Dialogs } from "../shared/dialogs";
import { RequireLogin, SessionExpired } from "../shared/Login";
import { notify } from "../shared/notify";
import { PhoneLayout } from "../shared/PhoneLayout";
import { keepSubscribed } from "../shared/Push";
import { type Me, staffCredentials } from "../shared/session";
import { startApp } from "../shared/start";
import { Loaded } from "../shared/status";
import { Setting } from "../shared/store";
import { UpdateNotice } from "../shared/UpdateNotice";
import { Device } from "./Device";
import { Entries } from "./Entries";
import { Fill } from "./Fill";
import { Forms } from "./Forms";
import { QrLogin } from "./QrLogin";
import { t } from "./texts";
import { type CollectorData, useCollectorData } from "./useCollectorData";

/** If the system kills the app, it reopens on the draft that it was showing. */
const openDraft = new Setting("open-draft", "");
if (openDraft.get() && location.pathname + location.search === import.meta.env.BASE_URL) {
  history.replaceState(null, "", `fill/${openDraft.get()}`);
}

function Pages({ collector }: { collector: CollectorData }) {
  const [, params] = useRoute("/fill/:id");
  const [location] = useLocation();
  const draft = collector.drafts.find((draft) => draft.id === params?.id);
  useEffect(() => openDraft.set(draft?.id ?? ""), [draft?.id]);
  if (draft) {
    return <Fill key={draft.id} collector={collector} draft={draft} />;
  }

  const waitingCount = () =>
    collector.outbox.items.get().filter(({ state }) => state === "waiting" || state === "uploading")
      .length;
  const unsentCount = () =>
    collector.outbox.items.get().filter((item) => item.state !== "sent").length;
  const sync = async () => {
    await collector.sync();
    if (unsentCount() > 0) {
      notify(t("someLeft", { n: unsentCount() }), "red");
    } else {
      notify(t("synced"));
    }
  };
  const tabs = [
    { href: "/", label: t("forms"), icon: IconClipboardList },
    { href: "/entries", label: t("entries"), icon: IconInbox, count: unsentCount() },
    { href: "/device", label: t("device"), icon: IconDeviceMobile },
  ];
  return (
    <PhoneLayout title={tabs.find((tab) => tab.href === location)?.label ?? ""} tabs={tabs}>
      <UpdateNotice />
      <SessionExpired extra={<QrLogin />} />
      <ActionButton
        size="lg"
        variant={waitingCount() ? "filled" : "default"}
        leftSection={<IconRefresh />}
        action={sync}
      >
        {waitingCount() ? t("syncWaiting", { n: waitingCount() }) : t("sync")}
      </ActionButton>
      <Switch>
        <Route path="/">
          <Forms collector={collector} />
        </Route>
        <Route path="/entries">
          <Entries collector={collector} />
        </Route>
        <Route path="/device">
          <Device collector={collector} />
        </Route>
        <Redirect to="/" replace />
      </Switch>
    </PhoneLayout>
  );
}

function Collector({ user }: { user: Me }) {
  const query = useCollectorData(user);
  return (
    <>
      <Loaded query={query}>{(collector) => <Pages collector={collector} />}</Loaded>
      <Dialogs />
    </>
  );
}

function App() {
  const extra = (
    <>
      <QrLogin />
      <UpdateNotice />
    </>
  );
  return (
    <RequireLogin title={t("app")} extra={extra}>
      {(user) => <Collector user={user} />}
    </RequireLogin>
  );
}

caller.credentials = staffCredentials();
keepSubscribed();
startApp(App, { isPhone: true });
