// Notifications on this device, for whoever switched them on, until they log out.

import { Switch } from "@mantine/core";
import { api, type Schema, send } from "./api";
import { useAttempt } from "./commands";
import { language, texts } from "./i18n";
import { Problem } from "./problem";
import { useGet } from "./queries";
import { device, me } from "./session";
import { Setting, useStore } from "./store";
import { Refused } from "./ui";

const t = texts({ notify: ["Recibir notificaciones", "Get notifications", "Receber notificações"] });
const subscriber = new Setting(`subscriber ${import.meta.env.BASE_URL}`, "");
const features = api.get("/api/public/features", {});
const service = async () => (await navigator.serviceWorker.ready).pushManager;

async function subscribe(): Promise<void> {
  if ((await Notification.requestPermission()) !== "granted") throw new Problem({ status: 403, code: "no_permission" });
  const options = { userVisibleOnly: true, applicationServerKey: (await send(features)).web_push_key };
  const manager = await service();
  // A subscription for the server's old key is in the way of one for its new key.
  const made = await manager
    .subscribe(options)
    .catch(async () => {
      await (await manager.getSubscription())?.unsubscribe();
      return manager.subscribe(options);
    })
    .catch(() => {
      throw new Problem({ status: 0, code: "provider_unavailable" });
    });
  const body = { subscription: made.toJSON() as Schema["Subscription"], platform: "web", lang: language.get() };
  await send({ ...api.put("/api/devices/push-token", {}, body), headers: { "X-Device-Id": device() } });
  subscriber.set(me.get()?.id ?? "");
}

/** It needs no login: the push service tells the server that the subscription has gone. */
async function unsubscribe(): Promise<void> {
  await (await (await service()).getSubscription())?.unsubscribe();
  subscriber.set("");
}

/** A browser may replace a subscription at any time, so each start registers it again. */
function follow(): void {
  if (subscriber.get()) (subscriber.get() === me.get()?.id ? subscribe() : unsubscribe()).catch(() => undefined);
}

export function keepSubscribed(): void {
  follow();
  language.subscribe(follow);
  me.subscribe(() => subscriber.get() !== me.get()?.id && follow());
}

export function PushSwitch() {
  const [key, isOn, { isBusy, problem, attempt }] = [
    useGet(features).data?.web_push_key,
    !!useStore(subscriber),
    useAttempt(),
  ];
  if (!key || !("PushManager" in window)) return null;
  return (
    <>
      <Switch
        label={t("notify")}
        checked={isOn}
        disabled={isBusy}
        onChange={() => void attempt(isOn ? unsubscribe : subscribe)}
      />
      <Refused problem={problem} />
    </>
  );
}
