// The device page: settings, and diagnostics for when data seems to be missing.

import { Button, Card, Group, Stack, Switch, Text, Title } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { newId, saveFile } from "../shared/api";
import { keep, kept } from "../shared/database";
import { moment, number } from "../shared/format";
import { word } from "../shared/i18n";
import { PushSwitch } from "../shared/Push";
import { device, logOut } from "../shared/session";
import { useStore } from "../shared/store";
import { Act, Loaded, Notice, Preferences } from "../shared/ui";
import { t } from "./texts";
import { type Field, sendsByItself } from "./useField";

async function canWriteAndRead(): Promise<boolean> {
  const probe = newId();
  try {
    await keep("probe", probe);
  } catch {
    return false;
  }
  const readBack = await kept("probe");
  return readBack === probe;
}

async function testStorage() {
  const works = await canWriteAndRead();
  const isPersistent = await navigator.storage?.persisted?.();
  const estimate = await navigator.storage?.estimate?.();
  return { works, isPersistent: !!isPersistent, ...estimate };
}

/** The hash in the script's file name identifies the build. */
const build = () => /-([\w-]+)\.js/.exec(import.meta.url)?.[1] ?? "";
const megabytes = (bytes = 0) => number(Math.round(bytes / 1e5) / 10);

function Fact({ name, value }: { name: string; value: string }) {
  return (
    <Group justify="space-between" gap="xs">
      <Text c="dimmed">{name}</Text>
      <Text>{value}</Text>
    </Group>
  );
}

function DeviceSettings({ field }: { field: Field }) {
  const { user, drafts, items } = field;
  const isAutomatic = useStore(sendsByItself);
  const hasUnsentWork = drafts.length > 0 || items.some((item) => item.state !== "sent");
  return (
    <Card>
      <Stack>
        <Title order={2}>{user.nombre}</Title>
        <Switch
          label={t("automatic")}
          checked={isAutomatic}
          onChange={(event) => sendsByItself.set(event.target.checked)}
        />
        <PushSwitch />
        <Preferences />
        {hasUnsentWork && <Notice>{t("staysHere")}</Notice>}
        <Button variant="default" onClick={logOut}>
          {word("logOut")}
        </Button>
      </Stack>
    </Card>
  );
}

function Diagnostics({ field }: { field: Field }) {
  const { library, drafts, items } = field;
  const storage = useQuery({ queryKey: ["storage"], queryFn: testStorage });
  const datasets = new Map(Object.values(library.datasets).map((dataset) => [dataset.nombre, dataset.version]));

  const requestPersistence = () => navigator.storage?.persist?.().then(() => storage.refetch());
  const exportUnsent = () => {
    const unsent = items.filter((item) => item.state !== "sent");
    const entries = unsent.map((item) => item.call.body);
    const refusals = unsent.map((item) => item.refusal);
    saveFile({ entries, refusals, drafts }, "outbox.json");
  };

  return (
    <Card>
      <Stack gap="xs">
        <Title order={2}>{t("diagnostics")}</Title>
        <Loaded query={storage}>
          {({ works, isPersistent, usage, quota }) => (
            <>
              <Notice tone={works ? "green" : "red"}>{t(works ? "storageWorks" : "storageFails")}</Notice>
              {!isPersistent && (
                <Notice
                  action={
                    <Act variant="default" on={requestPersistence}>
                      {t("protect")}
                    </Act>
                  }
                >
                  {t("notPersistent")}
                </Notice>
              )}
              <Fact name={t("space")} value={t("used", { used: megabytes(usage), all: megabytes(quota) })} />
            </>
          )}
        </Loaded>
        <Fact name={t("lastSync")} value={library.syncedAt ? moment(library.syncedAt) : "—"} />
        <Fact name={t("build")} value={build()} />
        <Fact name={t("device")} value={device().slice(0, 8)} />
        <Title order={3}>{t("versions")}</Title>
        {Object.entries(library.versions).map(([id, it]) => (
          <Fact key={id} name={it.nombre} value={moment(it.version_vigente.fecha_creacion)} />
        ))}
        {[...datasets].map(([name, version]) => (
          <Fact key={name} name={name} value={`v${version}`} />
        ))}
        <Button variant="default" onClick={exportUnsent}>
          {t("export")}
        </Button>
      </Stack>
    </Card>
  );
}

export function Device({ field }: { field: Field }) {
  return (
    <>
      <DeviceSettings field={field} />
      <Diagnostics field={field} />
    </>
  );
}
