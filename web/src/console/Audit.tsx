// Searching the event log, exporting it, and verifying that it has not been altered.

import { Anchor, Button, TextInput } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { IconShieldCheck } from "@tabler/icons-react";
import { useState } from "react";
import { Link, Route, Switch } from "wouter";
import { api, type Call, type Schema, send } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { openDialog } from "../shared/dialogs";
import { formatDateTime, formatNumber, region } from "../shared/format";
import { commonText } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { saveFile } from "../shared/saveFile";
import type { StoredEvent } from "../shared/sockets";
import { Notice } from "../shared/status";
import { actorName } from "./actorName";
import { t } from "./auditTexts";
import { JsonView } from "./JsonView";
import { Page, Panel } from "./layout";
import { List, useCursor } from "./List";
import { Timeline } from "./Timeline";
import { title } from "./titles";

type Recorded = StoredEvent & { actor_name: string };

async function download(call: Call<Blob | object>, name: string, extension: string): Promise<void> {
  const content = await send(call);
  const date = new Date().toISOString().slice(0, 10);
  saveFile(content, `${name}-${date}.${extension}`);
}

/** Leaves only the last 8 characters of the stream's UUID. */
function shortStreamName(stream: string): string {
  return stream.replace(/[0-9a-f-]{28}(?=[0-9a-f]{8}$)/, "…");
}

function StreamLink({ stream }: { stream: string }) {
  return (
    <Anchor component={Link} size="sm" href={`/${stream}`} title={stream}>
      {shortStreamName(stream)}
    </Anchor>
  );
}

function VerdictNotice({ verdict }: { verdict: Schema["Verdict"] }) {
  if (verdict.intact) {
    return <Notice tone="green">{t("intact", { n: formatNumber(verdict.events) })}</Notice>;
  }
  if (verdict.lacks_only_blobs) {
    return <Notice tone="red">{t("lacksBlobs", { n: formatNumber(verdict.events) })}</Notice>;
  }
  return <Notice tone="red">{t("tampered", { ...verdict.fault })}</Notice>;
}

function MissingBlobs({ blobs }: { blobs: Schema["MissingBlob"][] }) {
  if (!blobs.length) {
    return null;
  }
  return (
    <Panel title={t("missingBlobs")}>
      <List
        rows={blobs}
        columns={[
          [t("position"), (blob) => blob.position],
          [t("stream"), (blob) => <StreamLink stream={blob.stream} />],
          [t("hash"), (blob) => <JsonView value={blob.hash} />],
        ]}
      />
    </Panel>
  );
}

function Log() {
  const [typed, setTyped] = useState({
    type: "",
    stream: "",
    actor: "",
    correlation_id: "",
    since: "",
    until: "",
  });
  const [filters] = useDebouncedValue(typed, 300);
  const { cursor, pager, limit } = useCursor<number>(filters);
  const tz = region.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const page = useGet(
    api.get("/api/audit/events", { ...filters, tz, limit, to: cursor, newest_first: true }),
    {
      refetchInterval: 10_000,
    },
  );
  const [verdict, setVerdict] = useState<Schema["Verdict"]>();
  const filterInput = (key: keyof typeof typed, label: string, type = "search") => (
    <TextInput
      key={key}
      type={type}
      label={label}
      value={typed[key]}
      onChange={(event) => setTyped({ ...typed, [key]: event.target.value.trim() })}
    />
  );
  const downloadCheckpoint = () =>
    download(api.get("/api/audit/checkpoint", {}), "checkpoint", "json");
  const downloadBundle = () => download(api.get("/api/audit/export", {}), "history", "jsonl.gz");
  const verify = () => send(api.get("/api/audit/verify", {})).then(setVerdict);

  const tools = (
    <>
      <ActionButton variant="default" action={downloadCheckpoint}>
        {t("checkpoint")}
      </ActionButton>
      <ActionButton variant="default" action={downloadBundle}>
        {t("bundle")}
      </ActionButton>
      <ActionButton leftSection={<IconShieldCheck size="1rem" />} action={verify}>
        {t("verify")}
      </ActionButton>
    </>
  );
  return (
    <Page title={title("audit")} tools={tools}>
      {verdict && <VerdictNotice verdict={verdict} />}
      {verdict && <MissingBlobs blobs={verdict.missing_blobs} />}
      <div className="tiles">
        {(["type", "stream", "actor", "correlation_id"] as const).map((key) =>
          filterInput(key, t(key)),
        )}
        {filterInput("since", commonText("from"), "date")}
        {filterInput("until", commonText("to"), "date")}
      </div>
      <List
        rows={{ ...page, data: page.data?.events as Recorded[] | undefined }}
        empty={commonText("noMatch")}
        columns={[
          [t("position"), (event) => event.position],
          [
            t("when"),
            (event) => (
              <span style={{ whiteSpace: "nowrap" }}>
                {formatDateTime(event.recorded_at, "medium")}
              </span>
            ),
          ],
          [t("type"), (event) => event.type],
          [
            t("actor"),
            (event) =>
              event.metadata.actor ? (
                <Anchor
                  component="button"
                  size="sm"
                  ta="left"
                  onClick={() => setTyped({ ...typed, actor: event.metadata.actor! })}
                >
                  {actorName(event)}
                </Anchor>
              ) : (
                actorName(event)
              ),
          ],
          [t("stream"), (event) => <StreamLink stream={event.stream} />],
        ]}
        actions={(event) => (
          <Button
            variant="subtle"
            size="xs"
            onClick={() => openDialog(event.type, () => <JsonView value={event} />, "xl")}
          >
            {t("data")}
          </Button>
        )}
      />
      {pager(page.data?.next)}
    </Page>
  );
}

export function Audit() {
  return (
    <Switch>
      <Route path="/:stream">{({ stream }) => <Timeline key={stream} stream={stream} />}</Route>
      <Route>
        <Log />
      </Route>
    </Switch>
  );
}
