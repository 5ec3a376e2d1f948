import { Button } from "@mantine/core";
import { useRegisterSW } from "virtual:pwa-register/react";
import { texts } from "./i18n";
import { Notice } from "./status";

const t = texts({
  newVersion: ["Hay una versión nueva.", "There is a new version.", "Há uma versão nova."],
  update: ["Actualizar", "Update", "Atualizar"],
});

/** Installs the app for offline use. A new version is applied only when the user asks for it. */
export function UpdateNotice() {
  const { needRefresh, updateServiceWorker } = useRegisterSW();
  const [hasUpdate] = needRefresh;
  if (!hasUpdate) {
    return null;
  }
  const action = <Button onClick={() => void updateServiceWorker()}>{t("update")}</Button>;
  return (
    <Notice tone="blue" action={action}>
      {t("newVersion")}
    </Notice>
  );
}
