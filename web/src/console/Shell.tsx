import {
  Anchor,
  AppShell,
  Burger,
  Group,
  NativeSelect,
  NavLink,
  ScrollArea,
  Stack,
  Text,
} from "@mantine/core";
import { useMediaQuery } from "@mantine/hooks";
import { IconKey, IconLogout } from "@tabler/icons-react";
import { Suspense, useState, useSyncExternalStore } from "react";
import { Link, Redirect, Route, Switch, useLocation } from "wouter";
import { chosenBranch, useBranch } from "../service/branch";
import { api, type Schema } from "../shared/api";
import { IconButton } from "../shared/buttons";
import { Dialogs, openFormDialog } from "../shared/dialogs";
import { commonText, texts } from "../shared/i18n";
import { SessionExpired } from "../shared/Login";
import { Logo, PRODUCT } from "../shared/Logo";
import { Preferences } from "../shared/Preferences";
import { hasPermission, logOut, type Me } from "../shared/session";
import { Empty, Loaded, Loading } from "../shared/status";
import { type PageRoute, SECTIONS } from "./pages";
import { title } from "./titles";

const t = texts({
  menu: ["Menú", "Menu", "Menu"],
  changePassword: ["Cambiar contraseña", "Change password", "Alterar senha"],
  current: ["Contraseña actual", "Current password", "Senha atual"],
  fresh: ["Contraseña nueva", "New password", "Nova senha"],
  elsewhere: [
    "Tu trabajo está en la app de campo.",
    "Your work is in the field app.",
    "Seu trabalho está no app de campo.",
  ],
});

const changePassword = () =>
  openFormDialog<Schema["ChangePassword"]>(t("changePassword"), {
    fields: [
      { name: "current_password", label: t("current"), kind: "password", required: true },
      { name: "new_password", label: t("fresh"), kind: "password", required: true },
    ],
    onSubmit: (values, run) => run(api.post("/api/auth/password", {}, values)),
  });

function onFullScreen(listener: () => void) {
  document.addEventListener("fullscreenchange", listener);
  return () => document.removeEventListener("fullscreenchange", listener);
}

function AccountControls() {
  return (
    <>
      <Preferences />
      <IconButton icon={IconKey} label={t("changePassword")} action={changePassword} />
      <IconButton icon={IconLogout} label={commonText("logOut")} action={logOut} />
    </>
  );
}

export function Shell({ user }: { user: Me }) {
  const [isOpen, setOpen] = useState(false);
  const isPhone = useMediaQuery("(max-width: 36em)");
  const [location] = useLocation();
  const isFullScreen = useSyncExternalStore(onFullScreen, () => !!document.fullscreenElement);
  const { branches, branch } = useBranch("see_branch");
  const isAllowed = (page: PageRoute) => {
    if (!page.isLocal) {
      return hasPermission(page.needs);
    }
    return !!branch && hasPermission(page.needs, branch.id);
  };
  const sections = SECTIONS.map((section) => ({
    ...section,
    pages: section.pages.filter(isAllowed),
  })).filter((section) => section.pages.length > 0);
  const pages = sections.flatMap((section) => section.pages);

  return (
    <AppShell
      header={{ height: 56 }}
      navbar={{ width: 236, breakpoint: "md", collapsed: { mobile: !isOpen } }}
      padding="lg"
      disabled={isFullScreen}
    >
      <AppShell.Header>
        <Group h="100%" px="md" wrap="nowrap" gap="sm">
          <Burger
            opened={isOpen}
            onClick={() => setOpen(!isOpen)}
            hiddenFrom="md"
            size="sm"
            aria-label={t("menu")}
          />
          <Logo />
          <Text fw={700} size="lg" visibleFrom="sm" miw="10.6rem">
            {PRODUCT}
          </Text>
          {branch && (
            <NativeSelect
              aria-label={commonText("branch")}
              data={branches.data!.map((branch) => ({ value: branch.id, label: branch.name }))}
              value={branch.id}
              onChange={(event) => chosenBranch.set(event.target.value)}
              maw="14rem"
            />
          )}
          <Text flex={1} ta="right" size="sm" truncate>
            {user.nombre}
          </Text>
          {!isPhone && <AccountControls />}
        </Group>
      </AppShell.Header>
      <AppShell.Navbar className="console-nav">
        {isPhone && (
          <Group px="md" pt="md" gap="sm">
            <AccountControls />
          </Group>
        )}
        <ScrollArea px="xs">
          {sections.map(({ name, icon: Glyph, pages }) => (
            <div key={name}>
              <Group gap={6} c="dimmed" fz="xs" fw={700} tt="uppercase" px="sm" pt="md" pb={4}>
                <Glyph size="1rem" />
                {title(name)}
              </Group>
              {pages.map(({ name }) => (
                <NavLink
                  key={name}
                  component={Link}
                  href={`/${name}`}
                  label={title(name)}
                  aria-current={location.split("/")[1] === name ? "page" : undefined}
                  onClick={() => setOpen(false)}
                />
              ))}
            </div>
          ))}
        </ScrollArea>
      </AppShell.Navbar>
      <AppShell.Main>
        <Stack>
          <SessionExpired atOnce />
          <Loaded query={branches}>
            {() => (
              <Suspense fallback={<Loading />}>
                <Switch key={branch?.id}>
                  {pages.map((page) => (
                    <Route key={page.name} path={`/${page.name}`} nest>
                      <div key={page.name}>{page.render(branch!)}</div>
                    </Route>
                  ))}
                  <Route>
                    {pages[0] ? (
                      <Redirect to={`/${pages[0].name}`} replace />
                    ) : (
                      <Empty>
                        <Anchor href="/field/">{t("elsewhere")}</Anchor>
                      </Empty>
                    )}
                  </Route>
                </Switch>
              </Suspense>
            )}
          </Loaded>
        </Stack>
      </AppShell.Main>
      <Dialogs />
    </AppShell>
  );
}
