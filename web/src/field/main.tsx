import { Button } from "@mantine/core";
import { IconClipboardList, IconDeviceMobile, IconInbox, IconQrcode, IconRefresh } from "@tabler/icons-react";
import { lazy, Suspense, useEffect, useState } from "react";
import { Redirect, Route, Switch, useLocation, useRoute } from "wouter";
import { api, caller, type Schema } from "../shared/api";
import { tell, useAttempt } from "../shared/commands";
import { Dialogs } from "../shared/dialogs";
import { Expired, LoggedIn } from "../shared/Login";
import { Phone, Updates } from "../shared/Phone";
import { Problem } from "../shared/problem";
import { keepSubscribed } from "../shared/Push";
import { logIn, type Me, staff } from "../shared/session";
import { start } from "../shared/start";
import { Setting } from "../shared/store";
import { Act, Loaded, Refused } from "../shared/ui";
import { Device } from "./Device";
import { Entries } from "./Entries";
import { Fill } from "./Fill";
import { Forms } from "./Forms";
import { t } from "./texts";
import { type Field, useField } from "./useField";

const Scanner = lazy(() => import("../shared/Scanner"));

/** If the system kills the app, it reopens on the draft that it was showing. */
const openDraft = new Setting("open-draft", "");
if (openDraft.get() && location.pathname + location.search === import.meta.env.BASE_URL)
  history.replaceState(null, "", `fill/${openDraft.get()}`);

function loginCode(text: string): Schema["QrCode"] {
  try {
    const { sid, nonce, sig } = JSON.parse(text) as Schema["QrCode"];
    if (sid && nonce && sig) return { sid, nonce, sig };
  } catch {
    // Some other QR code.
  }
  throw new Problem({ status: 401, code: "invalid_qr_code" });
}

function ByCode() {
  const [[isScanning, setScanning], { problem, attempt }] = [useState(false), useAttempt()];
  if (!isScanning)
    return (
      <Button variant="default" leftSection={<IconQrcode />} onClick={() => setScanning(true)}>
        {t("scan")}
      </Button>
    );
  const logInWith = (text: string) => logIn(api.post("/api/auth/qr-login", {}, loginCode(text)));
  return (
    <Suspense>
      <Scanner onRead={(text) => void attempt(() => logInWith(text))} />
      <Refused problem={problem} />
    </Suspense>
  );
}

function Pages({ field }: { field: Field }) {
  const [[, params], [location]] = [useRoute("/fill/:id"), useLocation()];
  const draft = field.drafts.find((it) => it.id === params?.id);
  useEffect(() => openDraft.set(draft?.id ?? ""), [draft?.id]);
  if (draft) return <Fill key={draft.id} field={field} draft={draft} />;

  const waiting = () => field.outbox.items.get().filter((it) => it.state === "waiting").length;
  const unsent = () => field.outbox.items.get().filter((it) => it.state !== "sent").length;
  const sync = async () => {
    await field.sync();
    if (unsent() > 0) tell(t("someLeft", { n: unsent() }), "red");
    else tell(t("synced"));
  };
  const tabs = [
    { href: "/", label: t("forms"), icon: IconClipboardList },
    { href: "/entries", label: t("entries"), icon: IconInbox, count: unsent() },
    { href: "/device", label: t("device"), icon: IconDeviceMobile },
  ];
  return (
    <Phone title={tabs.find((it) => it.href === location)?.label ?? ""} tabs={tabs}>
      <Updates />
      <Expired extra={<ByCode />} />
      <Act size="lg" variant={waiting() ? "filled" : "default"} leftSection={<IconRefresh />} on={sync}>
        {waiting() ? t("syncWaiting", { n: waiting() }) : t("sync")}
      </Act>
      <Switch>
        <Route path="/">
          <Forms field={field} />
        </Route>
        <Route path="/entries">
          <Entries field={field} />
        </Route>
        <Route path="/device">
          <Device field={field} />
        </Route>
        <Redirect to="/" replace />
      </Switch>
    </Phone>
  );
}

function Collector({ user }: { user: Me }) {
  const query = useField(user);
  return (
    <>
      <Loaded query={query}>{(field) => <Pages field={field} />}</Loaded>
      <Dialogs />
    </>
  );
}

function App() {
  const extra = (
    <>
      <ByCode />
      <Updates />
    </>
  );
  return (
    <LoggedIn title={t("app")} extra={extra}>
      {(user) => <Collector user={user} />}
    </LoggedIn>
  );
}

caller.credentials = staff();
keepSubscribed();
start(App, { isPhone: true });
