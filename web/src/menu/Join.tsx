import { Button, Card, Stack, Text, TextInput, Title } from "@mantine/core";
import { lazy, Suspense, type SyntheticEvent, useState } from "react";
import { useAttempt } from "../shared/commands";
import { Refused } from "../shared/ui";
import { t } from "./texts";
import { branchSlug, device, type Invitation, join, readInvitation } from "./visit";

const Scanner = lazy(() => import("../shared/Scanner"));

/** Joins a table by its QR code, or by the join code of a party that is already seated. */
export function Join({
  invitation,
  onInvitation,
  onJoined,
}: {
  invitation?: Invitation;
  onInvitation: (it?: Invitation) => void;
  onJoined: () => void;
}) {
  const [typed, setTyped] = useState({ name: device.get()?.name ?? "", branch: branchSlug.get(), table: "", code: "" });
  const [isScanning, setScanning] = useState(false);
  const { isBusy, problem, attempt } = useAttempt();
  const [needsCode, setNeedsCode] = useState(false);
  if (problem?.code === "join_code_needed" && !needsCode) setNeedsCode(true);
  const box = (key: keyof typeof typed) => ({
    value: typed[key],
    onChange: (event: { target: { value: string } }) => setTyped({ ...typed, [key]: event.target.value }),
  });
  const sit = async () => {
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
    void attempt(sit);
  };

  return (
    <Card component="form" onSubmit={submit}>
      <Stack>
        <Title order={2}>{invitation ? t("table", { code: invitation.table }) : t("sitDown")}</Title>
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
            <TextInput label={t("restaurant")} required autoCapitalize="none" {...box("branch")} />
            <TextInput label={t("tableCode")} required autoCapitalize="characters" {...box("table")} />
          </>
        )}
        {(!invitation || needsCode) && (
          <TextInput
            label={t("partyCode")}
            required
            inputMode="numeric"
            maxLength={4}
            autoComplete="off"
            {...box("code")}
          />
        )}
        <TextInput label={t("yourName")} autoComplete="given-name" error={problem?.faults.name} {...box("name")} />
        <Refused problem={problem} shown={["name"]} />
        <Button type="submit" variant={invitation ? "filled" : "default"} loading={isBusy}>
          {t("join")}
        </Button>
      </Stack>
    </Card>
  );
}
