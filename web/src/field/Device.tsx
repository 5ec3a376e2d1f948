// Settings, and what to look at when something seems lost.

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

async function testStorage() {
  const probe = newId();
  const works = await keep("probe", probe).then(
    async () => (await kept("probe")) === probe,
    () => false,
  );
  return {
    works,
    isPersistent: !!(await navigator.storage?.persisted?.()),
    ...(await navigator.storage?.estimate?.()),
  };
}

/** The build is named by its script's hash. */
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

export function Device({ field: { user, library, drafts, items } }: { field: Field }) {
  const [isAutomatic, storage] = [useStore(sendsByItself), useQuery({ queryKey: ["storage"], queryFn: testStorage })];
  const unsent = items.filter((it) => it.state !== "sent");
  const datasets = new Map(Object.values(library.datasets).map((it) => [it.nombre, it.version]));
  return (
    <>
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
          {unsent.length + drafts.length > 0 && <Notice>{t("staysHere")}</Notice>}
          <Button variant="default" onClick={logOut}>
            {word("logOut")}
          </Button>
        </Stack>
      </Card>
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
                      <Act variant="default" on={() => navigator.storage?.persist?.().then(() => storage.refetch())}>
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
          <Button
            variant="default"
            onClick={() =>
              saveFile(
                { entries: unsent.map((it) => it.call.body), refusals: unsent.map((it) => it.refusal), drafts },
                "outbox.json",
              )
            }
          >
            {t("export")}
          </Button>
        </Stack>
      </Card>
    </>
  );
}
