// Push notifications on this device. They last until the user who enabled them logs out.

import { Switch } from "@mantine/core";
import { api, type Schema, send } from "./api";
import { language, texts } from "./i18n";
import { Problem } from "./problem";
import { useGet } from "./queries";
import { currentUser, getDeviceId } from "./session";
import { ProblemNotice } from "./status";
import { Setting, useStore } from "./store";
import { useAttempt } from "./useAttempt";

const t = texts({
  notify: ["Recibir notificaciones", "Get notifications", "Receber notificações"],
});
const subscriber = new Setting(`subscriber ${import.meta.env.BASE_URL}`, "");
const features = api.get("/api/public/features", {});

async function pushManager(): Promise<PushManager> {
  const registration = await navigator.serviceWorker.ready;
  return registration.pushManager;
}

async function removeSubscription(manager: PushManager): Promise<void> {
  const subscription = await manager.getSubscription();
  await subscription?.unsubscribe();
}

async function createSubscription(
  manager: PushManager,
  options: PushSubscriptionOptionsInit,
): Promise<PushSubscription> {
  try {
    return await manager.subscribe(options);
  } catch {
    // A subscription made with the server's old key blocks one with its new key.
    await removeSubscription(manager);
    return manager.subscribe(options);
  }
}

async function subscribe(): Promise<void> {
  const permission = await Notification.requestPermission();
  if (permission !== "granted") {
    throw new Problem({ status: 403, code: "no_permission" });
  }

  const { web_push_key } = await send(features);
  const options = { userVisibleOnly: true, applicationServerKey: web_push_key };
  const manager = await pushManager();
  const subscription = await createSubscription(manager, options).catch(() => {
    throw new Problem({ status: 0, code: "provider_unavailable" });
  });

  const body = {
    subscription: subscription.toJSON() as Schema["Subscription"],
    platform: "web",
    lang: language.get(),
  };
  await send({
    ...api.put("/api/devices/push-token", {}, body),
    headers: { "X-Device-Id": getDeviceId() },
  });
  subscriber.set(currentUser.get()?.id ?? "");
}

/** Works without a login: the push service tells the server that the subscription has gone. */
async function unsubscribe(): Promise<void> {
  await removeSubscription(await pushManager());
  subscriber.set("");
}

/** A browser may replace a subscription at any time, so each start registers it again. */
function syncSubscription(): void {
  if (!subscriber.get()) {
    return;
  }
  const isSameUser = subscriber.get() === currentUser.get()?.id;
  const update = isSameUser ? subscribe : unsubscribe;
  update().catch(() => undefined);
}

export function keepSubscribed(): void {
  syncSubscription();
  language.subscribe(syncSubscription);
  currentUser.subscribe(() => {
    if (subscriber.get() !== currentUser.get()?.id) {
      syncSubscription();
    }
  });
}

export function PushSwitch() {
  const key = useGet(features).data?.web_push_key;
  const isOn = !!useStore(subscriber);
  const { isBusy, problem, attempt } = useAttempt();
  if (!key || !("PushManager" in window)) {
    return null;
  }
  return (
    <>
      <Switch
        label={t("notify")}
        checked={isOn}
        disabled={isBusy}
        onChange={() => void attempt(isOn ? unsubscribe : subscribe)}
      />
      <ProblemNotice problem={problem} />
    </>
  );
}
