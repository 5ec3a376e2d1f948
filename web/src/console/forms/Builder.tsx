// Writing a form, or reading one in from a workbook, and then publishing it.

import { Button, Card, Group, Stack, TextInput } from "@mantine/core";
import { useSessionStorage } from "@mantine/hooks";
import { useState } from "react";
import { useLocation } from "wouter";
import type { Version } from "../../filling/plan";
import { api, type Schema, send } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { openFormDialog } from "../../shared/dialogs";
import { commonText } from "../../shared/i18n";
import { notify } from "../../shared/notify";
import { ProblemNotice } from "../../shared/status";
import { useAttempt } from "../../shared/useAttempt";
import { ChooseFile } from "../inputs";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { t as setupText } from "../setup/texts";
import { Arrange, classesOf, type DraftField, Fields } from "./FieldList";
import { preview } from "./Preview";
import { t } from "./texts";

type Draft = Schema["Draft"];

export const blankDraft = (): Draft => ({
  nombre: "",
  paginas: [{ nombre: t("page", { n: 1 }), campos: [] }],
});

export function draftOf(version: Version): Draft {
  const { nombre, categoria, idiomas, listas, xlsform, paginas, grupos } = version;
  const fields = (list: Schema["TreeField"][]): DraftField[] =>
    list.map(
      ({ nombre_interno, etiqueta, clase, requerido, ayuda, config: { id_group, ...config } }) => {
        const children =
          clase === "group"
            ? grupos.find((group) => group.id_grupo === id_group)?.campos
            : undefined;
        return {
          nombre_interno,
          etiqueta,
          clase,
          requerido,
          ayuda,
          config,
          campos: children && fields(children),
        };
      },
    );
  return {
    nombre,
    categoria,
    idiomas,
    listas,
    xlsform,
    paginas: paginas.map(({ nombre, descripcion, traducciones, campos }) => ({
      nombre,
      descripcion,
      traducciones,
      campos: fields(campos),
    })),
  };
}

export function Builder({ id, initial }: { id?: string; initial: Draft }) {
  const run = useRun();
  const [, navigate] = useLocation();
  const [draft, setDraft, clearDraft] = useSessionStorage({
    key: `form ${id}`,
    defaultValue: initial,
    getInitialValueInEffect: false,
  });
  const [warnings, setWarnings] = useState<Schema["FormWarning"][]>([]);
  const [imported, setImported] = useState<{ file: File; pages: Draft["paginas"] }>();
  const [opened, setOpened] = useState(0);
  const { problem, attempt } = useAttempt();
  const errors = problem?.fieldErrors ?? {};
  const setPages = (paginas: Draft["paginas"]) => setDraft({ ...draft, paginas });

  const importWorkbook = async (file: File) => {
    const { form, warnings } = await send(api.post("/forms/import", { dry_run: true }, file));
    setDraft({
      ...form,
      nombre: draft.nombre || form.nombre,
      categoria: draft.categoria ?? form.categoria,
    });
    setWarnings(warnings);
    setImported({ file, pages: form.paginas });
  };
  const leave = (message: string, formId?: string) => {
    clearDraft();
    if (message) {
      notify(message);
    }
    navigate(`/${formId ?? ""}`);
  };
  const save = async () => {
    const call = id
      ? api.put("/forms/{id}/draft", { id }, draft)
      : api.post("/forms/drafts", {}, draft);
    const saved = await run(call);
    leave(commonText("saved"), saved?.id);
  };
  /** The server keeps a workbook only with a version that it has read from it. */
  const publishWorkbook = async (file: File) => {
    const { nombre, categoria } = draft;
    const report = await run(api.post("/forms/import", { form_id: id, nombre, categoria }, file));
    const formId = report!.published!.id_formulario;
    const form = await send(api.get("/forms/{id}", { id: formId }));
    if (form.draft_saved_at) {
      await run(api.delete("/forms/{id}/draft", { id: formId }));
    }
    leave(t("published"), formId);
  };
  const publish = async () => {
    if (imported && JSON.stringify(imported.pages) === JSON.stringify(draft.paginas)) {
      return publishWorkbook(imported.file);
    }
    if (id) {
      await run(api.put("/forms/{id}/draft", { id }, draft));
    }
    const call = id ? api.post("/forms/{id}/publish", { id }, {}) : api.post("/forms", {}, draft);
    const published = await run(call);
    leave(t("published"), published?.id_formulario);
  };
  const discard = () =>
    openFormDialog(commonText("discard"), {
      submit: commonText("discard"),
      isDangerous: true,
      onSubmit: () => leave("", id),
    });
  const showPreview = async () => {
    const version = await send(api.post("/forms/preview", {}, { ...draft, id }));
    preview(version);
  };
  const addPage = () => {
    const index = draft.paginas.length;
    setPages([...draft.paginas, { nombre: t("page", { n: index + 1 }), campos: [] }]);
    setOpened(index);
  };

  const tools = (
    <>
      <Button variant="subtle" onClick={discard}>
        {commonText("discard")}
      </Button>
      <ChooseFile
        label={t("import")}
        accept=".xls,.xlsx"
        variant="default"
        onChoose={(file) => void attempt(() => importWorkbook(file))}
      />
      <ActionButton variant="default" action={() => attempt(showPreview)}>
        {t("preview")}
      </ActionButton>
      <ActionButton variant="default" action={() => attempt(save)}>
        {t("saveDraft")}
      </ActionButton>
      <ActionButton action={() => attempt(publish)}>{t("publish")}</ActionButton>
    </>
  );
  return (
    <Page title={id ? initial.nombre : t("newForm")} tools={tools}>
      <ProblemNotice
        problem={problem}
        shown={Object.keys(errors).filter((path) =>
          /^(nombre|categoria|paginas\.\d+\.(nombre|campos\.\d.*))$/.test(path),
        )}
      />
      <Group grow align="flex-start">
        <TextInput
          label={commonText("name")}
          required
          error={errors.nombre}
          value={draft.nombre}
          onChange={(event) => setDraft({ ...draft, nombre: event.target.value })}
        />
        <TextInput
          label={setupText("category")}
          error={errors.categoria}
          value={draft.categoria ?? ""}
          onChange={(event) => setDraft({ ...draft, categoria: event.target.value })}
        />
      </Group>
      {warnings.length > 0 && (
        <Panel title={t("warnings")}>
          <List
            rows={warnings}
            columns={[
              [t("row"), (warning) => `${warning.sheet} ${warning.row}`],
              [t("internalName"), (warning) => warning.name],
              [commonText("reason"), (warning) => warning.message],
            ]}
          />
        </Panel>
      )}
      {draft.paginas.map((page, index) => {
        const path = `paginas.${index}`;
        const label = t("page", { n: index + 1 });
        // A long form shows one page's questions at a time, and those of any page with an error.
        const isOpen =
          draft.paginas.length < 4 ||
          index === opened ||
          Object.keys(errors).some((key) => key.startsWith(`${path}.`));
        return (
          <Card key={index} component="section" aria-label={label} py="sm">
            <Stack gap={0}>
              <Group wrap="nowrap" gap={4} align="flex-end">
                <TextInput
                  flex={1}
                  label={label}
                  error={errors[`${path}.nombre`]}
                  value={page.nombre}
                  onChange={(event) =>
                    setPages(draft.paginas.with(index, { ...page, nombre: event.target.value }))
                  }
                />
                {!isOpen && (
                  <Button variant="default" onClick={() => setOpened(index)}>
                    {t("view")} ({page.campos.length})
                  </Button>
                )}
                <Arrange list={draft.paginas} index={index} name={label} onChange={setPages} />
              </Group>
              {isOpen && (
                <Fields
                  fields={page.campos}
                  classes={classesOf(draft)}
                  path={path}
                  errors={errors}
                  onChange={(campos) => setPages(draft.paginas.with(index, { ...page, campos }))}
                />
              )}
            </Stack>
          </Card>
        );
      })}
      <Button variant="default" w="fit-content" onClick={addPage}>
        {t("addPage")}
      </Button>
    </Page>
  );
}
