// One form's page: its status, its versions and who may fill it in.

import { Button, Card, Group, NativeSelect, SimpleGrid, Stack, Text } from "@mantine/core";
import { useState } from "react";
import { Link } from "wouter";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { toOptions } from "../../shared/fields";
import { Form } from "../../shared/Form";
import { formatDateTime } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { notify } from "../../shared/notify";
import { useGet } from "../../shared/queries";
import { Loaded, Tag } from "../../shared/status";
import { Changes } from "../Changes";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { role, ROLES } from "../setup/texts";
import { title } from "../titles";
import { difference } from "../values";
import { exportEntries, type FormSummary } from "./exportEntries";
import { MediaPanel } from "./MediaPanel";
import { preview } from "./Preview";
import { t } from "./texts";
import { downloadWorkbook, downloadXForm, fetchVersion } from "./versions";

export function FormStatus({ form }: { form: FormSummary }) {
  return (
    <Group gap={4}>
      {form.is_retired ? (
        <Tag>{t("retired")}</Tag>
      ) : (
        form.versions.length > 0 && (
          <Tag tone="green">{t("version", { n: form.versions.length })}</Tag>
        )
      )}
      {form.draft_saved_at && <Tag tone="yellow">{t("draft")}</Tag>}
    </Group>
  );
}

function Comparison({ form, to }: { form: FormSummary; to: number }) {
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
        data={form.versions
          .slice(0, to)
          .map((_, index) => ({ value: `${index}`, label: t("version", { n: index + 1 }) }))}
      />
      <Loaded query={diff}>{(changes) => <Changes changes={changes} />}</Loaded>
    </Stack>
  );
}

function VersionsPanel({ form }: { form: FormSummary }) {
  const id = form.id_formulario;
  const fileName = (index: number) => `${form.nombre} v${index + 1}`;
  return (
    <Panel title={t("versions")}>
      <List
        rows={form.versions.map((version, index) => ({ ...version, n: index })).reverse()}
        columns={[
          [commonText("name"), (version) => t("version", { n: version.n + 1 })],
          [t("published"), (version) => formatDateTime(version.fecha_creacion)],
        ]}
        actions={({ n, id_index_version }) => (
          <>
            {n > 0 && (
              <Button
                size="xs"
                variant="subtle"
                onClick={() =>
                  openDialog(
                    t("version", { n: n + 1 }),
                    () => <Comparison form={form} to={n} />,
                    "xl",
                  )
                }
              >
                {t("compare")}…
              </Button>
            )}
            <ActionButton
              size="xs"
              variant="subtle"
              action={() => fetchVersion(id, id_index_version).then(preview)}
            >
              {t("preview")}
            </ActionButton>
            <ActionButton
              size="xs"
              variant="subtle"
              action={() => downloadXForm(id, id_index_version, fileName(n))}
            >
              {t("xform")}
            </ActionButton>
            <ActionButton
              size="xs"
              variant="subtle"
              action={() => downloadWorkbook(id, id_index_version, fileName(n))}
            >
              {t("xlsform")}
            </ActionButton>
          </>
        )}
      />
    </Panel>
  );
}

function AccessPanel({ form }: { form: FormSummary }) {
  const id = form.id_formulario;
  const { acceso, disponibilidad, periodicidad, aviso_horas } = form;
  const terms = { acceso, disponibilidad, periodicidad, aviso_horas };
  return (
    <Panel title={t("access")}>
      <Card pb={0}>
        <Form<Schema["FormTermsPatch"]>
          body={
            <Text size="sm" c="dimmed">
              {t("accessIs")}
            </Text>
          }
          fields={[
            {
              name: "acceso.user_ids",
              label: t("people"),
              kind: "many",
              options: api.get("/forms/people", {}),
            },
            {
              name: "acceso.roles",
              label: t("roles"),
              kind: "many",
              options: toOptions(ROLES, role),
            },
            {
              name: "acceso.team_ids",
              label: title("teams"),
              kind: "many",
              options: api.get("/api/admin/teams", {}),
            },
            { name: "acceso.public", label: t("public"), kind: "check" },
            {
              name: "disponibilidad.desde",
              label: commonText("from"),
              kind: disponibilidad?.desde?.includes("T") ? undefined : "date",
            },
            {
              name: "disponibilidad.hasta",
              label: commonText("to"),
              kind: disponibilidad?.hasta?.includes("T") ? undefined : "date",
            },
            { name: "periodicidad", label: t("period"), kind: "whole" },
            {
              name: "aviso_horas",
              label: t("notice"),
              kind: "whole",
              isVisible: (values) => !!values.periodicidad,
            },
          ]}
          initial={terms}
          onSubmit={(values, run) =>
            run(api.patch("/forms/{id}", { id }, difference(terms, values)))
          }
          onDone={() => notify(commonText("saved"))}
        />
      </Card>
    </Panel>
  );
}

function FormDetails({ form }: { form: FormSummary }) {
  const run = useRun();
  const id = form.id_formulario;
  const version_id = form.versions.at(-1)?.id_index_version;
  const latest = useGet(
    version_id && api.get("/forms/{id}/versions/{version_id}", { id, version_id }),
  );
  const discardDraft = () =>
    openFormDialog(t("discardDraft"), {
      submit: commonText("discard"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete("/forms/{id}/draft", { id })),
    });
  const tools = (
    <>
      <FormStatus form={form} />
      {form.versions.length > 0 && (
        <ActionButton
          variant="default"
          action={() =>
            run(api.post(form.is_retired ? "/forms/{id}/restore" : "/forms/{id}/retire", { id }))
          }
        >
          {t(form.is_retired ? "reinstate" : "retire")}
        </ActionButton>
      )}
      {form.versions.length > 0 && form.draft_saved_at && (
        <Button variant="default" onClick={discardDraft}>
          {t("discardDraft")}
        </Button>
      )}
      {form.versions.length > 0 && (
        <ActionButton variant="default" action={() => exportEntries(form)}>
          {t("export")}
        </ActionButton>
      )}
      <Button component={Link} href={`/${id}/edit`}>
        {commonText("edit")}
      </Button>
    </>
  );
  return (
    <Page title={form.nombre} tools={tools}>
      <SimpleGrid cols={{ base: 1, xl: 2 }}>
        <Stack miw={0}>
          <VersionsPanel form={form} />
          {latest.data && <MediaPanel version={latest.data} />}
        </Stack>
        <AccessPanel form={form} />
      </SimpleGrid>
    </Page>
  );
}

export function FormPage({ id }: { id: string }) {
  const query = useGet(api.get("/forms/{id}", { id }));
  return <Loaded query={query}>{(form) => <FormDetails form={form} />}</Loaded>;
}
