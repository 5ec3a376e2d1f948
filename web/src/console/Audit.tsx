// Searching the log, replaying one entity, and proving that nothing was touched.

import { Anchor, Button, Card, Group, SimpleGrid, Slider, Text, TextInput } from "@mantine/core";
import { useDebouncedValue } from "@mantine/hooks";
import { IconChevronLeft, IconChevronRight, IconShieldCheck } from "@tabler/icons-react";
import { keepPreviousData } from "@tanstack/react-query";
import { useState } from "react";
import { Link, Route, Switch } from "wouter";
import { api, saveFile, type Schema, send } from "../shared/api";
import { show } from "../shared/dialogs";
import { moment, number, place } from "../shared/format";
import { texts, word } from "../shared/i18n";
import { useGet } from "../shared/queries";
import { Act, IconAct, Loaded, Notice } from "../shared/ui";
import { Changes, Data, List, Page, Panel, useCursor } from "./parts";
import { title } from "./titles";

const t = texts({
  type: ["Evento", "Event", "Evento"],
  stream: ["Entidad", "Entity", "Entidade"],
  actor: ["Quién", "Who", "Quem"],
  correlation_id: ["Correlación", "Correlation", "Correlação"],
  position: ["Posición", "Position", "Posição"],
  when: ["Cuándo", "When", "Quando"],
  data: ["Datos", "Data", "Dados"],
  verify: ["Verificar", "Verify", "Verificar"],
  intact: [
    "El historial está intacto: {{n}} eventos.",
    "The history is intact: {{n}} events.",
    "O histórico está intacto: {{n}} eventos.",
  ],
  tampered: [
    "El historial fue alterado en la posición {{position}}: {{cause}}",
    "The history was altered at position {{position}}: {{cause}}",
    "O histórico foi alterado na posição {{position}}: {{cause}}",
  ],
  checkpoint: ["Descargar sello", "Download checkpoint", "Baixar selo"],
  bundle: ["Descargar historial", "Download bundle", "Baixar histórico"],
  timeline: ["Línea de tiempo", "Timeline", "Linha do tempo"],
  step: ["Paso {{n}} de {{all}}", "Step {{n}} of {{all}}", "Passo {{n}} de {{all}}"],
  changed: ["Qué cambió", "What changed", "O que mudou"],
  state: ["Cómo quedó", "As it then stood", "Como ficou"],
});

interface Recorded {
  position: number;
  stream: string;
  type: string;
  recorded_at: string;
  actor_name: string;
  metadata: { actor?: string };
}

function Log() {
  const [typed, setTyped] = useState({ type: "", stream: "", actor: "", correlation_id: "", since: "", until: "" });
  const [filters] = useDebouncedValue(typed, 300);
  const { cursor, pager, limit } = useCursor<number>(filters);
  const tz = place.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const page = useGet(api.get("/api/audit/events", { ...filters, tz, limit, to: cursor, newest_first: true }), {
    refetchInterval: 10_000,
  });
  const [verdict, setVerdict] = useState<Schema["Verdict"]>();
  const box = (key: keyof typeof typed, label: string, type = "search") => (
    <TextInput
      key={key}
      type={type}
      label={label}
      value={typed[key]}
      onChange={(event) => setTyped({ ...typed, [key]: event.target.value.trim() })}
    />
  );
  const stamp = () => new Date().toISOString().slice(0, 10);

  const tools = (
    <>
      <Act
        variant="default"
        on={async () => saveFile(await send(api.get("/api/audit/checkpoint", {})), `checkpoint-${stamp()}.json`)}
      >
        {t("checkpoint")}
      </Act>
      <Act
        variant="default"
        on={async () => saveFile(await send(api.get("/api/audit/export", {})), `history-${stamp()}.jsonl.gz`)}
      >
        {t("bundle")}
      </Act>
      <Act
        leftSection={<IconShieldCheck size="1rem" />}
        on={async () => setVerdict(await send(api.get("/api/audit/verify", {})))}
      >
        {t("verify")}
      </Act>
    </>
  );
  return (
    <Page title={title("audit")} tools={tools}>
      {verdict &&
        (verdict.intact ? (
          <Notice tone="green">{t("intact", { n: number(verdict.events) })}</Notice>
        ) : (
          <Notice tone="red">{t("tampered", { ...verdict.fault })}</Notice>
        ))}
      <div className="tiles">
        {(["type", "stream", "actor", "correlation_id"] as const).map((key) => box(key, t(key)))}
        {box("since", word("from"), "date")}
        {box("until", word("to"), "date")}
      </div>
      <List
        rows={{ ...page, data: page.data?.events as Recorded[] | undefined }}
        empty={word("noMatch")}
        columns={[
          [t("position"), (it) => it.position],
          [t("when"), (it) => <span style={{ whiteSpace: "nowrap" }}>{moment(it.recorded_at, "medium")}</span>],
          [t("type"), (it) => it.type],
          [
            t("actor"),
            (it) =>
              it.metadata.actor ? (
                <Anchor
                  component="button"
                  size="sm"
                  ta="left"
                  onClick={() => setTyped({ ...typed, actor: it.metadata.actor! })}
                >
                  {it.actor_name}
                </Anchor>
              ) : (
                it.actor_name
              ),
          ],
          [
            t("stream"),
            (it) => (
              <Anchor component={Link} size="sm" href={`/${it.stream}`} title={it.stream}>
                {it.stream.replace(/[0-9a-f-]{28}(?=[0-9a-f]{8}$)/, "…")}
              </Anchor>
            ),
          ],
        ]}
        actions={(it) => (
          <Button variant="subtle" size="xs" onClick={() => show(it.type, () => <Data value={it} />, "xl")}>
            {t("data")}
          </Button>
        )}
      />
      {pager(page.data?.next)}
    </Page>
  );
}

function Steps({ stream, steps }: Schema["Replay"]) {
  const [n, setN] = useState(steps.length);
  const [step, [settled]] = [steps[n - 1]!, useDebouncedValue(n, 100)];
  const then = useGet(api.get("/api/audit/streams/{stream}", { stream, as_of: `${steps[settled - 1]!.position}` }), {
    placeholderData: keepPreviousData,
  });
  return (
    <>
      <Card>
        <Group wrap="nowrap">
          <IconAct
            icon={IconChevronLeft}
            label={word("previous")}
            variant="default"
            disabled={n === 1}
            on={() => setN(n - 1)}
          />
          <Slider
            flex={1}
            min={1}
            max={Math.max(2, steps.length)}
            disabled={steps.length === 1}
            value={n}
            onChange={setN}
            thumbLabel={t("timeline")}
            label={(n) => steps[n - 1]?.type}
            marks={steps.length > 60 ? [] : steps.map((_, n) => ({ value: n + 1 }))}
          />
          <IconAct
            icon={IconChevronRight}
            label={word("next")}
            variant="default"
            disabled={n === steps.length}
            on={() => setN(n + 1)}
          />
        </Group>
        <Text fw={650} size="lg" mt="sm">
          {step.type}
        </Text>
        <Text c="dimmed">
          {[
            t("step", { n, all: steps.length }),
            step.actor_name,
            moment(step.recorded_at, "medium"),
            `${t("position")} ${step.position}`,
          ].join(" · ")}
        </Text>
      </Card>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Panel title={t("changed")}>
          <Changes key={n} changes={step.changes} />
        </Panel>
        <Panel title={t("state")}>
          <Card
            mah="60vh"
            style={{ overflow: "auto" }}
            tabIndex={0}
            opacity={then.data?.version === step.version ? 1 : 0.8}
          >
            <Loaded query={then}>{(it) => <Data value={it.state} />}</Loaded>
          </Card>
        </Panel>
      </SimpleGrid>
    </>
  );
}

function Timeline({ stream }: { stream: string }) {
  const whole = useGet(api.get("/api/audit/streams/{stream}", { stream }));
  return (
    <Page
      title={t("timeline")}
      tools={
        <Button component={Link} href="/" variant="default">
          {word("back")}
        </Button>
      }
    >
      <Data value={stream} />
      <Loaded query={whole}>{(replay) => <Steps {...replay} />}</Loaded>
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
