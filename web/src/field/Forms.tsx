import { Card, Group, Text, Title } from "@mantine/core";
import { IconChevronRight } from "@tabler/icons-react";
import { useEffect, useState } from "react";
import { useLocation, useSearchParams } from "wouter";
import type { Version } from "../filling/plan";
import { complain } from "../shared/commands";
import { matches, moment } from "../shared/format";
import { language } from "../shared/i18n";
import { Empty, Search, Tag } from "../shared/ui";
import { begin, save } from "./drafts";
import { planOf } from "./library";
import { t } from "./texts";
import { type Field, rereadDrafts } from "./useField";

/** The forms to fill in: those that are due, and then all by category. */
export function Forms({ field: { user, library, drafts } }: { field: Field }) {
  const [[search, setSearch], [, navigate]] = [useState(""), useLocation()];
  const all = library.offered
    .flatMap((id) => library.versions[id] ?? [])
    .sort((a, b) => a.nombre.localeCompare(b.nombre));
  const found = all.filter((it) => matches(search, it.nombre, it.categoria));
  const dutyOf = (form: Version) =>
    library.duties.find((it) => it.form_id === form.id_formulario && it.status !== "done");
  const categories = [...new Set(found.map((it) => it.categoria ?? ""))].sort();
  const groups = [
    [t("due"), found.filter(dutyOf)],
    ...categories.map((name) => [name || t("others"), found.filter((it) => (it.categoria ?? "") === name)]),
  ] as [string, Version[]][];
  const start = async (form: Version) => {
    const draft = begin(user, form, planOf(library, form).plan, language.get());
    await save(draft);
    await rereadDrafts();
    navigate(`/fill/${draft.id}`);
  };
  // A reminder opens its form, at the draft if there is one.
  const [query] = useSearchParams();
  const reminded = all.find((it) => it.id_formulario === query.get("form"));
  useEffect(() => {
    if (!reminded) return;
    navigate("/", { replace: true });
    const draft = drafts.find((it) => library.versions[it.versionId]?.id_formulario === reminded.id_formulario);
    if (draft) navigate(`/fill/${draft.id}`);
    else start(reminded).catch(complain);
  });
  const card = (form: Version, key: string, duty = dutyOf(form)) => (
    <Card
      key={key}
      component="button"
      className="row-button"
      mih="4rem"
      style={{ justifyContent: "center" }}
      onClick={() => void start(form).catch(complain)}
    >
      <Group wrap="nowrap" w="100%">
        <div style={{ flex: 1, minWidth: 0 }}>
          <Text fw={600} size="lg">
            {form.nombre}
          </Text>
          {duty && (
            <Tag tone={duty.status === "overdue" ? "red" : "yellow"}>
              {t(duty.status === "overdue" ? "overdue" : "dueAt", { at: moment(duty.due_at) })}
            </Tag>
          )}
        </div>
        <IconChevronRight />
      </Group>
    </Card>
  );
  return (
    <>
      {all.length > 6 && <Search value={search} onChange={setSearch} />}
      {!all.length && <Empty>{t(library.syncedAt ? "noForms" : "neverSynced")}</Empty>}
      {groups.flatMap(([name, forms], n) =>
        forms.length
          ? [
              <Title key={n} order={2}>
                {name}
              </Title>,
              ...forms.map((form) => card(form, `${n} ${form.id_formulario}`)),
            ]
          : [],
      )}
    </>
  );
}
