import { IconX } from "@tabler/icons-react";
import { useEffect, useRef, useState } from "react";
import { useLocation } from "wouter";
import { Filler, type Work } from "../filling/Filler";
import { tell } from "../shared/commands";
import { word } from "../shared/i18n";
import { Phone } from "../shared/Phone";
import { Problem } from "../shared/problem";
import { IconAct, Refused, Tag } from "../shared/ui";
import { type Draft, finish, notePlace, save } from "./drafts";
import { planOf } from "./library";
import { t } from "./texts";
import { type Field, rereadDrafts } from "./useField";

/** A draft, saved at each change. What is downloaded meanwhile does not change it. */
export function Fill({ field: { library, outbox }, draft: opened }: { field: Field; draft: Draft }) {
  const [, navigate] = useLocation();
  const [{ draft, plan, datasets }] = useState(() => ({
    draft: structuredClone(opened),
    ...planOf(library, library.versions[opened.versionId]!),
  }));
  const [{ writing, problem }, setSaving] = useState<{ writing: number; problem?: Problem }>({ writing: 0 });
  useEffect(() => notePlace(plan, draft), [plan, draft]);
  useEffect(() => () => void rereadDrafts(), []);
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
  const aside = (
    <>
      <Tag tone={problem ? "red" : writing ? "gray" : "green"}>
        {problem ? t("notSaved") : writing ? t("saving") : word("saved")}
      </Tag>
      <IconAct icon={IconX} label={word("close")} on={() => navigate("/entries")} />
    </>
  );
  return (
    <Phone title={draft.name} aside={aside} tabs={[]}>
      <Refused problem={problem} />
      <Filler
        plan={plan}
        initial={draft}
        onChange={onChange}
        onFinish={async (work, sheet) => {
          isFinishing.current = true;
          await finish(outbox, { ...draft, ...work }, sheet, datasets).catch((error) => {
            isFinishing.current = false;
            throw error;
          });
          tell(t("finished"));
          navigate("/entries");
        }}
      />
    </Phone>
  );
}
