import { Button, Card, Stack, Text, TextInput, Title } from "@mantine/core";
import { lazy, Suspense, type SyntheticEvent, useState } from "react";
import { ProblemNotice } from "../shared/status";
import { useAttempt } from "../shared/useAttempt";
import { t } from "./texts";
import { branchSlug, device, type Invitation, join, readInvitation } from "./visit";

const Scanner = lazy(() => import("../shared/Scanner"));

interface JoinProps {
  invitation?: Invitation;
  onInvitation: (invitation?: Invitation) => void;
  onJoined: () => void;
}

/** Joins a table by its QR code, or by the join code of a party that is already seated. */
export function Join({ invitation, onInvitation, onJoined }: JoinProps) {
  const [typed, setTyped] = useState({
    name: device.get()?.name ?? "",
    branch: branchSlug.get(),
    table: "",
    code: "",
  });
  const [isScanning, setScanning] = useState(false);
  const { isBusy, problem, attempt } = useAttempt();
  const [needsCode, setNeedsCode] = useState(false);
  if (problem?.code === "join_code_needed" && !needsCode) {
    setNeedsCode(true);
  }
  const inputProps = (key: keyof typeof typed) => ({
    value: typed[key],
    onChange: (event: { target: { value: string } }) =>
      setTyped({ ...typed, [key]: event.target.value }),
  });
  const joinTable = async () => {
    const branch_slug = invitation ? branchSlug.get() : typed.branch.trim().toLowerCase();
    await join(invitation?.table ?? typed.table, {
      branch_slug,
      secret: invitation?.secret,
      join_code: typed.code.trim() || null,
      name: typed.name.trim() || null,
    });
    branchSlug.set(branch_slug);
    onJoined();
  };
  const submit = (event: SyntheticEvent) => {
    event.preventDefault();
    void attempt(joinTable);
  };

  return (
    <Card component="form" onSubmit={submit}>
      <Stack>
        <Title order={2}>
          {invitation ? t("table", { code: invitation.table }) : t("sitDown")}
        </Title>
        {!invitation && (
          <>
            {isScanning ? (
              <Suspense>
                <Scanner onRead={(link) => onInvitation(readInvitation(link))} />
              </Suspense>
            ) : (
              <Button onClick={() => setScanning(true)}>{t("scan")}</Button>
            )}
            <Text c="dimmed">{t("orByCode")}</Text>
            <TextInput
              label={t("restaurant")}
              required
              autoCapitalize="none"
              {...inputProps("branch")}
            />
            <TextInput
              label={t("tableCode")}
              required
              autoCapitalize="characters"
              {...inputProps("table")}
            />
          </>
        )}
        {(!invitation || needsCode) && (
          <TextInput
            label={t("partyCode")}
            required
            inputMode="numeric"
            maxLength={4}
            autoComplete="off"
            {...inputProps("code")}
          />
        )}
        <TextInput
          label={t("yourName")}
          autoComplete="given-name"
          error={problem?.fieldErrors.name}
          {...inputProps("name")}
        />
        <ProblemNotice problem={problem} shown={["name"]} />
        <Button type="submit" variant={invitation ? "filled" : "default"} loading={isBusy}>
          {t("join")}
        </Button>
      </Stack>
    </Card>
  );
}
