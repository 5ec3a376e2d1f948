// The device page: settings, and diagnostics for when data seems to be missing.

import { Button, Card, Group, Stack, Switch, Text, Title } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { announcementsIn } from "../filling/files";
import { ActionButton } from "../shared/buttons";
import { readCache, writeCache } from "../shared/database";
import { formatDateTime, formatNumber } from "../shared/format";
import { commonText } from "../shared/i18n";
import { newId } from "../shared/ids";
import { Preferences } from "../shared/Preferences";
import { PushSwitch } from "../shared/Push";
import { saveFile } from "../shared/saveFile";
import { getDeviceId, logOut } from "../shared/session";
import { Loaded, Notice } from "../shared/status";
import { useStore } from "../shared/store";
import { readAttachment } from "./attachments";
import type { Draft } from "./drafts";
import { t } from "./texts";
import { autoSend, type CollectorData } from "./useCollectorData";

async function canWriteAndRead(): Promise<boolean> {
  const probe = newId();
  try {
    await writeCache("probe", probe);
  } catch {
    return false;
  }
  const readBack = await readCache("probe");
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
const megabytes = (bytes = 0) => formatNumber(Math.round(bytes / 1e5) / 10);

function Fact({ name, value }: { name: string; value: string }) {
  return (
    <Group justify="space-between" gap="xs">
      <Text c="dimmed">{name}</Text>
      <Text>{value}</Text>
    </Group>
  );
}

function DeviceSettings({ collector }: { collector: CollectorData }) {
  const { user, drafts, items } = collector;
  const isAutomatic = useStore(autoSend);
  const hasUnsentWork = drafts.length > 0 || items.some((item) => item.state !== "sent");
  return (
    <Card>
      <Stack>
        <Title order={2}>{user.nombre}</Title>
        <Switch
          label={t("automatic")}
          checked={isAutomatic}
          onChange={(event) => autoSend.set(event.target.checked)}
        />
        <PushSwitch />
        <Preferences />
        {hasUnsentWork && <Notice>{t("staysHere")}</Notice>}
        <Button variant="default" onClick={logOut}>
          {commonText("logOut")}
        </Button>
      </Stack>
    </Card>
  );
}

/** Each is named by the hash that its answer announces. */
async function exportAttachments({ id, answers }: Draft): Promise<void> {
  for (const { sha256 } of announcementsIn(answers)) {
    const file = await readAttachment(id, sha256);
    if (file) {
      saveFile(file, sha256);
    }
  }
}

function Diagnostics({ collector }: { collector: CollectorData }) {
  const { library, drafts, items } = collector;
  const storage = useQuery({ queryKey: ["storage"], queryFn: testStorage });
  const datasets = new Map(
    Object.values(library.datasets).map((dataset) => [dataset.nombre, dataset.version]),
  );

  const requestPersistence = () => navigator.storage?.persist?.().then(() => storage.refetch());
  const exportUnsent = async () => {
    const unsent = items.filter((item) => item.state !== "sent");
    const entries = unsent.map((item) => item.call.body);
    const refusals = unsent.map((item) => item.refusal);
    saveFile({ entries, refusals, drafts }, "outbox.json");
    for (const entry of [...unsent.flatMap((item) => item.note ?? []), ...drafts]) {
      await exportAttachments(entry);
    }
  };

  return (
    <Card>
      <Stack gap="xs">
        <Title order={2}>{t("diagnostics")}</Title>
        <Loaded query={storage}>
          {({ works, isPersistent, usage, quota }) => (
            <>
              <Notice tone={works ? "green" : "red"}>
                {t(works ? "storageWorks" : "storageFails")}
              </Notice>
              {!isPersistent && (
                <Notice
                  action={
                    <ActionButton variant="default" action={requestPersistence}>
                      {t("protect")}
                    </ActionButton>
                  }
                >
                  {t("notPersistent")}
                </Notice>
              )}
              <Fact
                name={t("space")}
                value={t("used", { used: megabytes(usage), all: megabytes(quota) })}
              />
            </>
          )}
        </Loaded>
        <Fact
          name={t("lastSync")}
          value={library.syncedAt ? formatDateTime(library.syncedAt) : "—"}
        />
        <Fact name={t("build")} value={build()} />
        <Fact name={t("device")} value={getDeviceId().slice(0, 8)} />
        <Title order={3}>{t("versions")}</Title>
        {Object.entries(library.versions).map(([id, form]) => (
          <Fact
            key={id}
            name={form.nombre}
            value={formatDateTime(form.version_vigente.fecha_creacion)}
          />
        ))}
        {[...datasets].map(([name, version]) => (
          <Fact key={name} name={name} value={`v${version}`} />
        ))}
        <ActionButton variant="default" action={exportUnsent}>
          {t("export")}
        </ActionButton>
      </Stack>
    </Card>
  );
}

export function Device({ collector }: { collector: CollectorData }) {
  return (
    <>
      <DeviceSettings collector={collector} />
      <Diagnostics collector={collector} />
    </>
  );
}
