// Writing a form, or reading one in from a workbook, and then publishing it.

import { Button, Card, Group, Stack, Text, TextInput } from "@mantine/core";
import { useSessionStorage } from "@mantine/hooks";
import { IconArrowDown, IconArrowUp, IconPencil, IconPlus, IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { useLocation } from "wouter";
import { plain } from "../../filling/judge";
import type { Version } from "../../filling/plan";
import { api, type Schema, send } from "../../shared/api";
import { tell, useAttempt, useRun } from "../../shared/commands";
import { ask, type Field, options, type Values } from "../../shared/dialogs";
import { word } from "../../shared/i18n";
import { Act, IconAct, Refused, Tag } from "../../shared/ui";
import { ChooseFile, List, Page, Panel, withoutNulls } from "../parts";
import { t as setup } from "../setup/texts";
import { preview } from "./Preview";
import { CLASS_NAMES, className, t } from "./texts";

type Draft = Schema["Draft"];
type DraftField = Schema["DraftField"];
type Faults = Record<string, string>;

export const blank = (): Draft => ({ nombre: "", paginas: [{ nombre: t("page", { n: 1 }), campos: [] }] });

export function draftOf({ nombre, categoria, idiomas, listas, paginas, grupos }: Version): Draft {
  const fields = (list: Schema["TreeField"][]): DraftField[] =>
    list.map(({ nombre_interno, etiqueta, clase, requerido, ayuda, config: { id_group, ...config } }) => {
      const children = clase === "group" ? grupos.find((it) => it.id_grupo === id_group)?.campos : undefined;
      return { nombre_interno, etiqueta, clase, requerido, ayuda, config, campos: children && fields(children) };
    });
  return {
    nombre,
    categoria,
    idiomas,
    listas,
    paginas: paginas.map(({ nombre, descripcion, traducciones, campos }) => ({
      nombre,
      descripcion,
      traducciones,
      campos: fields(campos),
    })),
  };
}

function editField(title: string, initial: Partial<DraftField>, save: (field: DraftField) => void) {
  const of =
    (...classes: string[]) =>
    (it: Values) =>
      classes.includes(it.clase as string);
  const isAnswered = (it: Values) => !of("note", "calc")(it);
  const fields: Field[] = [
    { name: "etiqueta", label: t("label"), required: true },
    {
      name: "clase",
      label: t("class"),
      kind: "one",
      required: true,
      options: options(Object.keys(CLASS_NAMES) as Schema["Class"][], className),
    },
    {
      name: "config.items",
      label: t("items"),
      kind: "tags",
      when: (it) => of("list", "multi")(it) && !initial.config?.list && !initial.config?.dataset,
    },
    {
      name: "config.dataset.fuente_id",
      label: className("dataset"),
      kind: "one",
      options: api.get("/api/admin/datasets", {}),
      when: of("dataset"),
    },
    { name: "config.dataset.key_column", label: t("keyColumn"), when: of("dataset") },
    { name: "config.dataset.label_column", label: t("labelColumn"), when: of("dataset") },
    { name: "config.min", label: setup("least"), kind: "decimal", when: of("number") },
    { name: "config.max", label: setup("most"), kind: "decimal", when: of("number") },
    { name: "config.unit", label: t("unit"), when: of("number") },
    { name: "config.integer", label: t("integer"), kind: "check", when: of("number") },
    { name: "config.expression", label: t("expression"), required: true, when: of("calc") },
    { name: "requerido", label: t("required"), kind: "check", when: isAnswered },
    { name: "config.personal", label: t("personal"), kind: "check", when: isAnswered },
    { name: "ayuda", label: t("help") },
    { name: "nombre_interno", label: t("internalName"), hint: t("internalNameIs") },
    { name: "config.relevant", label: t("relevant"), hint: t("ruleIs") },
    { name: "config.constraint", label: t("constraint"), when: isAnswered },
    { name: "config.constraint_message", label: t("constraintMessage"), when: isAnswered },
  ];
  ask<DraftField>(title, {
    fields,
    initial,
    onSubmit: (field) => {
      const fromLabel = field.etiqueta
        .normalize("NFD")
        .replace(/\p{M}/gu, "")
        .toLowerCase()
        .match(/[\p{L}\p{N}]+/gu)
        ?.slice(0, 4)
        .join("_")
        .replace(/^\d/, "_$&");
      save(
        withoutNulls({
          ...field,
          nombre_interno: field.nombre_interno ?? fromLabel ?? "",
          campos: field.clase === "group" ? (field.campos ?? []) : null,
        }),
      );
    },
  });
}

/** Moving one element of a list, or taking it out. */
function Arrange<T>({
  list,
  n,
  name,
  onChange,
}: {
  list: T[];
  n: number;
  name: string;
  onChange: (list: T[]) => void;
}) {
  const swap = (other: number) => onChange(list.with(n, list[other]!).with(other, list[n]!));
  const remove = () =>
    ask(`${word("remove")}: ${name}`, {
      submit: word("remove"),
      isDangerous: true,
      onSubmit: () => onChange(list.toSpliced(n, 1)),
    });
  return (
    <>
      <IconAct icon={IconArrowUp} label={`${t("up")}: ${name}`} disabled={n === 0} bg="none" on={() => swap(n - 1)} />
      <IconAct
        icon={IconArrowDown}
        label={`${t("down")}: ${name}`}
        disabled={n === list.length - 1}
        bg="none"
        on={() => swap(n + 1)}
      />
      <IconAct icon={IconTrash} label={`${word("remove")}: ${name}`} on={remove} />
    </>
  );
}

function Fields({
  fields,
  path,
  faults,
  onChange,
}: {
  fields: DraftField[];
  path: string;
  faults: Faults;
  onChange: (fields: DraftField[]) => void;
}) {
  return (
    <div className="rows">
      {fields.map((field, n) => {
        const [here, label] = [`${path}.campos.${n}`, plain(field.etiqueta)];
        const own = Object.entries(faults).filter(
          ([key]) => key.startsWith(`${here}.`) && !key.startsWith(`${here}.campos.`),
        );
        return (
          <div key={n}>
            <Group wrap="nowrap" gap={4}>
              <div style={{ flex: 1, minWidth: 0 }}>
                <Text lineClamp={2}>
                  {label}
                  {field.requerido && " *"}
                </Text>
                <Group gap="xs">
                  <Tag>{className(field.clase)}</Tag>
                  <Text size="xs" c="dimmed" ff="monospace">
                    {field.nombre_interno}
                  </Text>
                </Group>
                {own.map(([key, text]) => (
                  <Text key={key} role="alert" size="sm" c="var(--mantine-color-error)">
                    {key.split(".").at(-1)}: {text}
                  </Text>
                ))}
              </div>
              <IconAct
                icon={IconPencil}
                label={`${word("edit")}: ${label}`}
                on={() => editField(word("edit"), field, (it) => onChange(fields.with(n, it)))}
              />
              <Arrange list={fields} n={n} name={label} onChange={onChange} />
            </Group>
            {field.campos && (
              <Card ml="lg" mt="xs" py={0} role="group" aria-label={label}>
                <Fields
                  fields={field.campos}
                  path={here}
                  faults={faults}
                  onChange={(campos) => onChange(fields.with(n, { ...field, campos }))}
                />
              </Card>
            )}
          </div>
        );
      })}
      <div>
        <Button
          variant="light"
          size="xs"
          leftSection={<IconPlus size="1rem" />}
          onClick={() => editField(t("addField"), { clase: "string" }, (it) => onChange([...fields, it]))}
        >
          {t("addField")}
        </Button>
      </div>
    </div>
  );
}

export function Builder({ id, initial }: { id?: string; initial: Draft }) {
  const [run, [, navigate]] = [useRun(), useLocation()];
  const [draft, setDraft, forget] = useSessionStorage({
    key: `form ${id}`,
    defaultValue: initial,
    getInitialValueInEffect: false,
  });
  const [[warnings, setWarnings], [opened, setOpened]] = [useState<Schema["FormWarning"][]>([]), useState(0)];
  const { problem, attempt } = useAttempt();
  const faults = problem?.faults ?? {};
  const setPages = (paginas: Draft["paginas"]) => setDraft({ ...draft, paginas });

  const read = async (file: File) => {
    const { form, warnings } = await send(api.post("/forms/import", { dry_run: true }, file));
    setDraft({ ...form, nombre: draft.nombre || form.nombre, categoria: draft.categoria ?? form.categoria });
    setWarnings(warnings);
  };
  const leave = (message: string, formId?: string) => {
    forget();
    if (message) tell(message);
    navigate(`/${formId ?? ""}`);
  };
  const save = async () =>
    leave(
      word("saved"),
      (await run(id ? api.put("/forms/{id}/draft", { id }, draft) : api.post("/forms/drafts", {}, draft)))?.id,
    );
  const publish = async () => {
    if (id) await run(api.put("/forms/{id}/draft", { id }, draft));
    leave(
      t("published"),
      (await run(id ? api.post("/forms/{id}/publish", { id }, {}) : api.post("/forms", {}, draft)))?.id_formulario,
    );
  };

  const tools = (
    <>
      <Button
        variant="subtle"
        onClick={() =>
          ask(word("discard"), { submit: word("discard"), isDangerous: true, onSubmit: () => leave("", id) })
        }
      >
        {word("discard")}
      </Button>
      <ChooseFile
        label={t("import")}
        accept=".xls,.xlsx"
        variant="default"
        onChoose={(file) => void attempt(() => read(file))}
      />
      <Act
        variant="default"
        on={() => attempt(async () => preview(await send(api.post("/forms/preview", {}, { ...draft, id }))))}
      >
        {t("preview")}
      </Act>
      <Act variant="default" on={() => attempt(save)}>
        {t("saveDraft")}
      </Act>
      <Act on={() => attempt(publish)}>{t("publish")}</Act>
    </>
  );
  return (
    <Page title={id ? initial.nombre : t("newForm")} tools={tools}>
      <Refused
        problem={problem}
        shown={Object.keys(faults).filter((path) =>
          /^(nombre|categoria|paginas\.\d+\.(nombre|campos\.\d.*))$/.test(path),
        )}
      />
      <Group grow align="flex-start">
        <TextInput
          label={word("name")}
          required
          error={faults.nombre}
          value={draft.nombre}
          onChange={(event) => setDraft({ ...draft, nombre: event.target.value })}
        />
        <TextInput
          label={setup("category")}
          error={faults.categoria}
          value={draft.categoria ?? ""}
          onChange={(event) => setDraft({ ...draft, categoria: event.target.value })}
        />
      </Group>
      {warnings.length > 0 && (
        <Panel title={t("warnings")}>
          <List
            rows={warnings}
            columns={[
              [t("row"), (it) => `${it.sheet} ${it.row}`],
              [t("internalName"), (it) => it.name],
              [word("reason"), (it) => it.message],
            ]}
          />
        </Panel>
      )}
      {draft.paginas.map((page, n) => {
        const [path, label] = [`paginas.${n}`, t("page", { n: n + 1 })];
        // A long form shows one page's questions at a time, and those of any page with a fault.
        const isOpen =
          draft.paginas.length < 4 || n === opened || Object.keys(faults).some((key) => key.startsWith(`${path}.`));
        return (
          <Card key={n} component="section" aria-label={label} py="sm">
            <Stack gap={0}>
              <Group wrap="nowrap" gap={4} align="flex-end">
                <TextInput
                  flex={1}
                  label={label}
                  error={faults[`${path}.nombre`]}
                  value={page.nombre}
                  onChange={(event) => setPages(draft.paginas.with(n, { ...page, nombre: event.target.value }))}
                />
                {!isOpen && (
                  <Button variant="default" onClick={() => setOpened(n)}>
                    {t("view")} ({page.campos.length})
                  </Button>
                )}
                <Arrange list={draft.paginas} n={n} name={label} onChange={setPages} />
              </Group>
              {isOpen && (
                <Fields
                  fields={page.campos}
                  path={path}
                  faults={faults}
                  onChange={(campos) => setPages(draft.paginas.with(n, { ...page, campos }))}
                />
              )}
            </Stack>
          </Card>
        );
      })}
      <Button
        variant="default"
        w="fit-content"
        onClick={() => [
          setPages([...draft.paginas, { nombre: t("page", { n: draft.paginas.length + 1 }), campos: [] }]),
          setOpened(draft.paginas.length),
        ]}
      >
        {t("addPage")}
      </Button>
    </Page>
  );
}
