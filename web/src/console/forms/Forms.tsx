// The forms, and each one's versions, access and export.

import { Anchor, Button, Card, Group, NativeSelect, SimpleGrid, Stack, Text } from "@mantine/core";
import { IconPlus } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { Link, Route, Switch } from "wouter";
import { type AnswerOf, api, saveFile, type Schema, send } from "../../shared/api";
import { tell, useRun } from "../../shared/commands";
import { ask, Form, options, show } from "../../shared/dialogs";
import { moment } from "../../shared/format";
import { word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Act, Loaded, Tag } from "../../shared/ui";
import { Changes, difference, List, Page, Panel } from "../parts";
import { role, ROLES, t as setup } from "../setup/texts";
import { title } from "../titles";
import { blank, Builder, draftOf } from "./Builder";
import { preview } from "./Preview";
import { t } from "./texts";

type Summary = AnswerOf<"/forms/{id}">;
const versionOf = (id: string, version_id: string) =>
  send(api.get("/forms/{id}/versions/{version_id}", { id, version_id }));

function State({ form }: { form: Summary }) {
  return (
    <Group gap={4}>
      {form.is_retired ? (
        <Tag>{t("retired")}</Tag>
      ) : (
        form.versions.length > 0 && <Tag tone="green">{t("version", { n: form.versions.length })}</Tag>
      )}
      {form.draft_saved_at && <Tag tone="yellow">{t("draft")}</Tag>}
    </Group>
  );
}

function All() {
  return (
    <Page
      title={title("forms")}
      tools={
        <Button component={Link} href="/new" leftSection={<IconPlus size="1rem" />}>
          {t("newForm")}
        </Button>
      }
    >
      <List
        rows={useGet(api.get("/forms", {}))}
        searchIn={(it) => [it.nombre, it.categoria]}
        columns={[
          [
            word("name"),
            (it) => (
              <Anchor component={Link} href={`/${it.id_formulario}`} size="sm" fw={550}>
                {it.nombre}
              </Anchor>
            ),
          ],
          [setup("category"), (it) => it.categoria],
          [word("status"), (it) => <State form={it} />],
          [t("published"), (it) => it.versions.length > 0 && moment(it.versions.at(-1)!.fecha_creacion)],
        ]}
      />
    </Page>
  );
}

function Comparison({ form, to }: { form: Summary; to: number }) {
  const [from, setFrom] = useState(to - 1);
  const diff = useGet(
    api.get("/forms/{id}/diff", {
      id: form.id_formulario,
      from: form.versions[from]!.id_index_version,
      to: form.versions[to]!.id_index_version,
    }),
  );
  return (
    <Stack>
      <NativeSelect
        label={t("compare")}
        value={from}
        onChange={(event) => setFrom(Number(event.target.value))}
        data={form.versions.slice(0, to).map((_, n) => ({ value: `${n}`, label: t("version", { n: n + 1 }) }))}
      />
      <Loaded query={diff}>{(changes) => <Changes changes={changes} />}</Loaded>
    </Stack>
  );
}

export function exportEntries({ id_formulario: id, nombre }: Summary): void {
  const isFlat = (it: Record<string, unknown>) => it.format === "csv" || it.format === "geojson";
  ask<{ format: Schema["ExportFormat"]; group?: string; semicolons?: boolean }>(`${t("export")} · ${nombre}`, {
    fields: [
      {
        name: "format",
        label: t("format"),
        kind: "one",
        required: true,
        options: options(["xlsx", "csv", "geojson", "zip"], (it) => it.toUpperCase()),
      },
      { name: "from", label: word("from"), kind: "date" },
      { name: "to", label: word("to"), kind: "date" },
      { name: "group", label: t("groupRows"), when: isFlat },
      {
        name: "semicolons",
        label: t("semicolons"),
        kind: "check",
        when: (it) => it.format === "csv" || it.format === "zip",
      },
    ],
    initial: { format: "xlsx" },
    submit: t("download"),
    onSubmit: async (values) =>
      saveFile(
        await send(api.get("/forms/{id}/export", { id, ...values, group: isFlat(values) ? values.group : undefined })),
        `${nombre}.${values.format}`,
      ),
  });
}

function One({ form }: { form: Summary }) {
  const [run, id] = [useRun(), form.id_formulario];
  const { acceso, disponibilidad, periodicidad, aviso_horas } = form;
  const terms = { acceso, disponibilidad, periodicidad, aviso_horas };
  const tools = (
    <>
      <State form={form} />
      {form.versions.length > 0 && (
        <Act
          variant="default"
          on={() => run(api.post(form.is_retired ? "/forms/{id}/restore" : "/forms/{id}/retire", { id }))}
        >
          {t(form.is_retired ? "reinstate" : "retire")}
        </Act>
      )}
      {form.versions.length > 0 && form.draft_saved_at && (
        <Button
          variant="default"
          onClick={() =>
            ask(t("discardDraft"), {
              submit: word("discard"),
              isDangerous: true,
              onSubmit: (_, run) => run(api.delete("/forms/{id}/draft", { id })),
            })
          }
        >
          {t("discardDraft")}
        </Button>
      )}
      {form.versions.length > 0 && (
        <Button variant="default" onClick={() => exportEntries(form)}>
          {t("export")}
        </Button>
      )}
      <Button component={Link} href={`/${id}/edit`}>
        {word("edit")}
      </Button>
    </>
  );
  return (
    <Page title={form.nombre} tools={tools}>
      <SimpleGrid cols={{ base: 1, lg: 2 }}>
        <Panel title={t("versions")}>
          <List
            rows={form.versions.map((it, n) => ({ ...it, n })).reverse()}
            columns={[
              [word("name"), (it) => t("version", { n: it.n + 1 })],
              [t("published"), (it) => moment(it.fecha_creacion)],
            ]}
            actions={({ n, id_index_version }) => (
              <>
                {n > 0 && (
                  <Button
                    size="xs"
                    variant="subtle"
                    onClick={() => show(t("version", { n: n + 1 }), () => <Comparison form={form} to={n} />, "xl")}
                  >
                    {t("compare")}…
                  </Button>
                )}
                <Act size="xs" variant="subtle" on={async () => preview(await versionOf(id, id_index_version))}>
                  {t("preview")}
                </Act>
              </>
            )}
          />
        </Panel>
        <Panel title={t("access")}>
          <Card pb={0}>
            <Form<Schema["FormTermsPatch"]>
              body={
                <Text size="sm" c="dimmed">
                  {t("accessIs")}
                </Text>
              }
              fields={[
                { name: "acceso.user_ids", label: t("people"), kind: "many", options: api.get("/forms/people", {}) },
                { name: "acceso.roles", label: t("roles"), kind: "many", options: options(ROLES, role) },
                {
                  name: "acceso.team_ids",
                  label: title("teams"),
                  kind: "many",
                  options: api.get("/api/admin/teams", {}),
                },
                { name: "acceso.public", label: t("public"), kind: "check" },
                {
                  name: "disponibilidad.desde",
                  label: word("from"),
                  kind: disponibilidad?.desde?.includes("T") ? undefined : "date",
                },
                {
                  name: "disponibilidad.hasta",
                  label: word("to"),
                  kind: disponibilidad?.hasta?.includes("T") ? undefined : "date",
                },
                { name: "periodicidad", label: t("period"), kind: "whole" },
                { name: "aviso_horas", label: t("notice"), kind: "whole", when: (it) => !!it.periodicidad },
              ]}
              initial={terms}
              onSubmit={(values, run) => run(api.patch("/forms/{id}", { id }, difference(terms, values)))}
              onDone={() => tell(word("saved"))}
            />
          </Card>
        </Panel>
      </SimpleGrid>
    </Page>
  );
}

/** From its saved draft, or else from its last version. */
function Edit({ id }: { id: string }) {
  const queryFn = async (): Promise<Schema["Draft"]> => {
    const form = await send(api.get("/forms/{id}", { id }));
    return form.draft_saved_at
      ? send(api.get("/forms/{id}/draft", { id }))
      : draftOf(await versionOf(id, form.versions.at(-1)!.id_index_version));
  };
  const query = useQuery({ queryKey: ["editing", id], queryFn, staleTime: "static", gcTime: 0 });
  return <Loaded query={query}>{(draft) => <Builder id={id} initial={draft} />}</Loaded>;
}

function Opened({ id }: { id: string }) {
  return <Loaded query={useGet(api.get("/forms/{id}", { id }))}>{(form) => <One form={form} />}</Loaded>;
}

export function Forms() {
  return (
    <Switch>
      <Route path="/new">
        <Builder initial={blank()} />
      </Route>
      <Route path="/:id/edit">{({ id }) => <Edit id={id} />}</Route>
      <Route path="/:id">{({ id }) => <Opened key={id} id={id} />}</Route>
      <Route>
        <All />
      </Route>
    </Switch>
  );
}
