// The layout of the phone apps: a heading, the page, and tabs at the bottom.

import "./phone.css";
import { Button, Group, Stack, Title } from "@mantine/core";
import type { Icon } from "@tabler/icons-react";
import { type ReactNode, useEffect, useMemo } from "react";
import { useRegisterSW } from "virtual:pwa-register/react";
import { Link, useLocation } from "wouter";
import type { Credentials } from "./api";
import { texts } from "./i18n";
import { Outbox } from "./outbox";
import { Logo, Notice } from "./ui";

const t = texts({
  newVersion: ["Hay una versión nueva.", "There is a new version.", "Há uma versão nova."],
  update: ["Actualizar", "Update", "Atualizar"],
});

export interface Tab {
  href: string;
  label: string;
  icon: Icon;
  count?: number;
}

export function Phone({
  title,
  aside,
  tabs,
  children,
}: {
  title: string;
  aside?: ReactNode;
  tabs: Tab[];
  children: ReactNode;
}) {
  const [location] = useLocation();
  return (
    <div className="phone-frame">
      <Group component="header" wrap="nowrap" gap="sm">
        <Logo />
        <Title flex={1} lineClamp={1} fz="1.2rem">
          {title}
        </Title>
        {aside}
      </Group>
      <Stack component="main">{children}</Stack>
      {tabs.length > 0 && (
        <nav>
          {tabs.map(({ href, label, icon: Glyph, count }) => (
            <Link key={href} href={href} aria-current={location === href ? "page" : undefined}>
              <Glyph size="1.5rem" />
              {label}
              {!!count && <b>{count}</b>}
            </Link>
          ))}
        </nav>
      )}
    </div>
  );
}

/** Installs the app for offline use. A new version is applied only when the user asks for it. */
export function Updates() {
  const { needRefresh, updateServiceWorker } = useRegisterSW();
  const [hasUpdate] = needRefresh;
  if (!hasUpdate) return null;
  const action = <Button onClick={() => void updateServiceWorker()}>{t("update")}</Button>;
  return (
    <Notice tone="blue" action={action}>
      {t("newVersion")}
    </Notice>
  );
}

/** One person's outbox in one app. */
export function useOutbox<N>(
  personId: string,
  credentialsOf: (id: string) => Credentials,
  isAutomatic = true,
): Outbox<N> {
  const outbox = useMemo(
    () => new Outbox<N>(import.meta.env.BASE_URL + personId, credentialsOf(personId)),
    [personId, credentialsOf],
  );
  useEffect(() => outbox.start(isAutomatic), [outbox, isAutomatic]);
  return outbox;
}
