import { Card, Group, Text, Title } from "@mantine/core";
import { IconChevronRight } from "@tabler/icons-react";
import { Fragment, useEffect, useState } from "react";
import { useLocation, useSearchParams } from "wouter";
import type { Version } from "../filling/plan";
import { formatDateTime } from "../shared/format";
import { language } from "../shared/i18n";
import { Search } from "../shared/inputs";
import { notifyError } from "../shared/notify";
import { matchesSearch } from "../shared/search";
import { Empty, Tag } from "../shared/status";
import { createDraft, saveDraft } from "./drafts";
import { type Library, planOf } from "./library";
import { t } from "./texts";
import { type CollectorData, reloadDrafts } from "./useCollectorData";

interface FormCardProps {
  form: Version;
  duty?: Library["duties"][number];
  onClick: () => void;
}

function FormCard({ form, duty, onClick }: FormCardProps) {
  const isOverdue = duty?.status === "overdue";
  return (
    <Card
      component="button"
      className="row-button"
      mih="4rem"
      style={{ justifyContent: "center" }}
      onClick={onClick}
    >
      <Group wrap="nowrap" w="100%">
        <div style={{ flex: 1, minWidth: 0 }}>
          <Text fw={600} size="lg">
            {form.nombre}
          </Text>
          {duty && (
            <Tag tone={isOverdue ? "red" : "yellow"}>
              {t(isOverdue ? "overdue" : "dueAt", { at: formatDateTime(duty.due_at) })}
            </Tag>
          )}
        </div>
        <IconChevronRight />
      </Group>
    </Card>
  );
}

/** The forms to fill in: those that are due, and then all by category. */
export function Forms({ collector: { user, library, drafts } }: { collector: CollectorData }) {
  const [search, setSearch] = useState("");
  const [, navigate] = useLocation();
  const all = library.offered
    .flatMap((id) => library.versions[id] ?? [])
    .sort((a, b) => a.nombre.localeCompare(b.nombre));
  const found = all.filter((form) => matchesSearch(search, form.nombre, form.categoria));
  const dutyOf = (form: Version) =>
    library.duties.find((duty) => duty.form_id === form.id_formulario && duty.status !== "done");
  const categories = [...new Set(found.map((form) => form.categoria ?? ""))].sort();
  const dueGroup = { name: t("due"), forms: found.filter(dutyOf) };
  const categoryGroups = categories.map((category) => ({
    name: category || t("others"),
    forms: found.filter((form) => (form.categoria ?? "") === category),
  }));
  const groups = [dueGroup, ...categoryGroups];
  const start = async (form: Version) => {
    const { plan } = planOf(library, form);
    const draft = await createDraft(user, plan, language.get());
    await saveDraft(draft);
    await reloadDrafts();
    navigate(`/fill/${draft.id}`);
  };

  // A reminder links to `?form=<id>`, which opens that form's draft or starts a new one.
  const [query] = useSearchParams();
  const reminded = all.find((form) => form.id_formulario === query.get("form"));
  useEffect(() => {
    if (!reminded) {
      return;
    }
    navigate("/", { replace: true });
    const draft = drafts.find(
      (draft) => library.versions[draft.versionId]?.id_formulario === reminded.id_formulario,
    );
    if (draft) {
      navigate(`/fill/${draft.id}`);
    } else {
      start(reminded).catch(notifyError);
    }
  });

  return (
    <>
      {all.length > 6 && <Search value={search} onChange={setSearch} />}
      {!all.length && <Empty>{t(library.syncedAt ? "noForms" : "neverSynced")}</Empty>}
      {groups.map(({ name, forms }, index) => (
        <Fragment key={index}>
          {forms.length > 0 && <Title order={2}>{name}</Title>}
          {forms.map((form) => (
            <FormCard
              key={form.id_formulario}
              form={form}
              duty={dutyOf(form)}
              onClick={() => start(form).catch(notifyError)}
            />
          ))}
        </Fragment>
      ))}
    </>
  );
}
