import { IconX } from "@tabler/icons-react";
import { useEffect, useRef, useState } from "react";
import { useLocation } from "wouter";
import { Filler, type Work } from "../filling/Filler";
import type { Sheet } from "../filling/sheet";
import { tell } from "../shared/commands";
import { word } from "../shared/i18n";
import { Phone } from "../shared/Phone";
import { Problem } from "../shared/problem";
import { IconAct, Refused, Tag } from "../shared/ui";
import { type Draft, finish, notePlace, save } from "./drafts";
import { planOf } from "./library";
import { t } from "./texts";
import { type Field, rereadDrafts } from "./useField";

function SaveStatus({ isSaving, hasFailed }: { isSaving: boolean; hasFailed: boolean }) {
  if (hasFailed) return <Tag tone="red">{t("notSaved")}</Tag>;
  if (isSaving) return <Tag tone="gray">{t("saving")}</Tag>;
  return <Tag tone="green">{word("saved")}</Tag>;
}

/** Edits a draft and saves it at each change. A sync while it is open does not affect it. */
export function Fill({ field: { library, outbox }, draft: opened }: { field: Field; draft: Draft }) {
  const [, navigate] = useLocation();
  const [{ draft, plan, datasets }] = useState(() => ({
    draft: structuredClone(opened),
    ...planOf(library, library.versions[opened.versionId]!),
  }));
  const [{ writing, problem }, setSaving] = useState<{ writing: number; problem?: Problem }>({ writing: 0 });
  useEffect(() => notePlace(plan, draft), [plan, draft]);
  useEffect(() => {
    return () => {
      void rereadDrafts();
    };
  }, []);
  const isFinishing = useRef(false);
  const onChange = (work: Work) => {
    // A late save would bring back the draft of a finished entry.
    if (isFinishing.current) return;
    const done = (problem?: Problem) => setSaving((it) => ({ writing: it.writing - 1, problem }));
    setSaving((it) => ({ ...it, writing: it.writing + 1 }));
    save({ ...draft, ...work }).then(
      () => done(),
      (error) => done(Problem.of(error)),
    );
  };

  const onFinish = async (work: Work, sheet: Sheet) => {
    isFinishing.current = true;
    try {
      await finish(outbox, { ...draft, ...work }, sheet, datasets);
    } catch (error) {
      isFinishing.current = false;
      throw error;
    }
    tell(t("finished"));
    navigate("/entries");
  };

  const aside = (
    <>
      <SaveStatus isSaving={writing > 0} hasFailed={!!problem} />
      <IconAct icon={IconX} label={word("close")} on={() => navigate("/entries")} />
    </>
  );
  return (
    <Phone title={draft.name} aside={aside} tabs={[]}>
      <Refused problem={problem} />
      <Filler plan={plan} initial={draft} onChange={onChange} onFinish={onFinish} />
    </Phone>
  );
}
