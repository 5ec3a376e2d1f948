import {
  Button,
  Card,
  Center,
  Group,
  PasswordInput,
  Stack,
  Text,
  TextInput,
  Title,
} from "@mantine/core";
import { Fragment, type ReactNode, useEffect, useState } from "react";
import { api } from "./api";
import { Dialogs, openDialog } from "./dialogs";
import { commonText, texts } from "./i18n";
import { Logo, PRODUCT } from "./Logo";
import { Preferences } from "./Preferences";
import { currentUser, finishLogout, hasExpired, logIn, type Me } from "./session";
import { Notice, ProblemNotice } from "./status";
import { useStore } from "./store";
import { useAttempt } from "./useAttempt";

const t = texts({
  user: ["Correo o usuario", "Email or username", "E-mail ou usuário"],
  logIn: ["Entrar", "Log in", "Entrar"],
  expired: [
    "La sesión venció. No se perdió nada.",
    "Your session has expired. Nothing is lost.",
    "A sessão expirou. Nada se perdeu.",
  ],
});

function LoginForm({ children }: { children?: ReactNode }) {
  const [email, setEmail] = useState(
    currentUser.get()?.email ?? currentUser.get()?.nombre_usuario ?? "",
  );
  const [password, setPassword] = useState("");
  const { isBusy, problem, attempt } = useAttempt();
  return (
    <form
      onSubmit={(event) => {
        event.preventDefault();
        void attempt(() => logIn(api.post("/api/auth/login", {}, { email, password })));
      }}
    >
      <Stack>
        <TextInput
          label={t("user")}
          required
          autoComplete="username"
          autoCapitalize="none"
          value={email}
          onChange={(event) => setEmail(event.target.value)}
        />
        <PasswordInput
          label={commonText("password")}
          required
          autoComplete="current-password"
          value={password}
          onChange={(event) => setPassword(event.target.value)}
        />
        <ProblemNotice problem={problem} />
        <Button type="submit" loading={isBusy}>
          {t("logIn")}
        </Button>
        {children}
      </Stack>
    </form>
  );
}

interface LoggedInProps {
  title: string;
  extra?: ReactNode;
  children: (user: Me) => ReactNode;
}

/**
 * Shows the login page until someone logs in, then the app. `extra` goes below the login button.
 */
export function RequireLogin({ title, extra, children }: LoggedInProps) {
  const user = useStore(currentUser);
  useEffect(() => {
    void finishLogout();
    addEventListener("online", finishLogout);
    return () => removeEventListener("online", finishLogout);
  }, []);
  if (user) {
    return <Fragment key={user.id}>{children(user)}</Fragment>;
  }
  return (
    <Center component="main" mih="100dvh" p="md">
      <Stack w="24rem" maw="100%">
        <Group>
          <Logo side={48} />
          <div>
            <Title>{PRODUCT}</Title>
            <Text c="dimmed">{title}</Text>
          </div>
        </Group>
        <Card p="lg">
          <LoginForm>{extra}</LoginForm>
        </Card>
        <Center>
          <Preferences />
        </Center>
      </Stack>
      <Dialogs />
    </Center>
  );
}

/**
 * Asks for the password in a dialog, so that the page keeps its state. With `atOnce`, the dialog
 * opens without a click.
 */
export function SessionExpired({ atOnce, extra }: { atOnce?: boolean; extra?: ReactNode }) {
  const isExpired = useStore(hasExpired);
  useEffect(() => {
    if (isExpired && atOnce) {
      openLoginDialog();
    }
  }, [isExpired, atOnce]);
  if (!isExpired) {
    return null;
  }

  const action = <Button onClick={() => openLoginDialog(extra)}>{t("logIn")}</Button>;
  return <Notice action={action}>{t("expired")}</Notice>;
}

function openLoginDialog(extra?: ReactNode): void {
  openDialog(t("expired"), (close) => (
    <CloseOnLogin close={close}>
      <LoginForm>{extra}</LoginForm>
    </CloseOnLogin>
  ));
}

function CloseOnLogin({ close, children }: { close: () => void; children: ReactNode }) {
  useEffect(() => {
    return hasExpired.subscribe(() => {
      if (!hasExpired.get()) {
        close();
      }
    });
  }, [close]);
  return children;
}
