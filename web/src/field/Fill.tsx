import { IconX } from "@tabler/icons-react";
import { useEffect, useRef, useState } from "react";
import { useLocation } from "wouter";
import { type FillState, FormFiller } from "../filling/FormFiller";
import type { AnswerSheet } from "../filling/sheet";
import { IconButton } from "../shared/buttons";
import { commonText } from "../shared/i18n";
import { notify, notifyError } from "../shared/notify";
import { PhoneLayout } from "../shared/PhoneLayout";
import { Problem } from "../shared/problem";
import { ProblemNotice, Tag } from "../shared/status";
import { captureLocation, type Draft, finishDraft, instanceNameOf, saveDraft } from "./drafts";
import { filesOf } from "./entryFiles";
import { writeLastSaved } from "./lastSaved";
import { planOf } from "./library";
import { t } from "./texts";
import { type CollectorData, reloadDrafts } from "./useCollectorData";

function SaveStatus({ isSaving, hasFailed }: { isSaving: boolean; hasFailed: boolean }) {
  if (hasFailed) {
    return <Tag tone="red">{t("notSaved")}</Tag>;
  }
  if (isSaving) {
    return <Tag tone="gray">{t("saving")}</Tag>;
  }
  return <Tag tone="green">{commonText("saved")}</Tag>;
}

interface SaveState {
  pendingSaves: number;
  problem?: Problem;
}

interface FillProps {
  collector: CollectorData;
  draft: Draft;
}

/** Edits a draft and saves it at each change. A sync while it is open does not affect it. */
export function Fill({ collector: { library, outbox }, draft: opened }: FillProps) {
  const [, navigate] = useLocation();
  const [{ draft, plan, datasets }] = useState(() => ({
    draft: structuredClone(opened),
    ...planOf(library, library.versions[opened.versionId]!),
  }));
  const [{ pendingSaves, problem }, setSaving] = useState<SaveState>({ pendingSaves: 0 });
  useEffect(() => captureLocation(plan, draft), [plan, draft]);
  const savedSheet = useRef<AnswerSheet>(null);
  useEffect(() => {
    return () => {
      if (savedSheet.current) {
        writeLastSaved(draft.owner, savedSheet.current).catch(notifyError);
      }
      void reloadDrafts();
    };
  }, [draft.owner]);
  const isFinishing = useRef(false);
  const onChange = (work: FillState, sheet: AnswerSheet) => {
    // A late save would bring back the draft of a finished entry.
    if (isFinishing.current) {
      return;
    }
    const done = (problem?: Problem) =>
      setSaving((state) => ({ pendingSaves: state.pendingSaves - 1, problem }));
    setSaving((state) => ({ ...state, pendingSaves: state.pendingSaves + 1 }));
    savedSheet.current = sheet;
    saveDraft({ ...draft, ...work, instanceName: instanceNameOf(sheet) }).then(
      () => done(),
      (error) => done(Problem.of(error)),
    );
  };

  const onFinish = async (work: FillState, sheet: AnswerSheet) => {
    isFinishing.current = true;
    try {
      await finishDraft(outbox, { ...draft, ...work }, sheet, datasets);
    } catch (error) {
      isFinishing.current = false;
      throw error;
    }
    savedSheet.current = sheet.again();
    notify(t("finished"));
    navigate("/entries");
  };

  const aside = (
    <>
      <SaveStatus isSaving={pendingSaves > 0} hasFailed={!!problem} />
      <IconButton icon={IconX} label={commonText("close")} action={() => navigate("/entries")} />
    </>
  );
  return (
    <PhoneLayout title={draft.name} aside={aside} tabs={[]}>
      <ProblemNotice problem={problem} />
      <FormFiller
        plan={plan}
        initial={draft}
        files={filesOf(draft, plan.version)}
        context={{ entryId: draft.id, lastSaved: draft.lastSaved }}
        recordsLocation
        onChange={onChange}
        onFinish={onFinish}
      />
    </PhoneLayout>
  );
}
