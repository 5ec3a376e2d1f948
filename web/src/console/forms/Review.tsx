// A reviewer's actions on an entry: approve, reject, correct and erase.

import { Button, Group } from "@mantine/core";
import { FormFiller } from "../../filling/FormFiller";
import type { FormPlan, Version } from "../../filling/plan";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { commonText } from "../../shared/i18n";
import { hasPermission } from "../../shared/session";
import { difference } from "../values";
import { correctableVersion, withBlanksCleared } from "./correction";
import { WithPlan } from "./Preview";
import { serverFiles } from "./serverFiles";
import { t } from "./texts";

export type EntryView = Schema["EntryView"];

function correct({ id, revision, answers, filled_at_local }: EntryView, version: Version) {
  const files = serverFiles(version);
  const initialState = (plan: FormPlan) => ({
    answers: withBlanksCleared(plan.pages.flat(), answers),
    page: 0,
    filledAt: filled_at_local,
    language: version.idiomas[0],
  });
  const finish = (plan: FormPlan, after: object, close: () => void) => {
    const changed = Object.entries(difference(answers, after)).filter(
      ([name]) => plan.byName.get(name)?.class !== "calc",
    );
    openFormDialog<{ comment?: string }>(t("correct"), {
      fields: [{ name: "comment", label: t("comment"), kind: "long" }],
      onSubmit: async ({ comment }, run) => {
        const correction = { answers: Object.fromEntries(changed), comment, revision };
        await run(api.patch("/forms/entries/{id}", { id }, correction));
        close();
      },
    });
  };
  openDialog(t("correct"), (close) => (
    <WithPlan version={correctableVersion(version)}>
      {(plan) => (
        <FormFiller
          plan={plan}
          initial={initialState(plan)}
          files={files}
          context={{ entryId: id }}
          onFinish={(_, sheet) => finish(plan, sheet.root.collect(plan.pages.flat()), close)}
        />
      )}
    </WithPlan>
  ));
}

export function Review({ entry, version }: { entry: EntryView; version: Version }) {
  const run = useRun();
  const { id, revision } = entry;
  const review = (decision: Schema["ReviewStatus"], comment?: string) =>
    api.post("/forms/entries/{id}/review", { id }, { decision, comment, revision });
  const reject = () =>
    openFormDialog<{ comment: string }>(t("reject"), {
      fields: [{ name: "comment", label: t("comment"), kind: "long", required: true }],
      submit: t("reject"),
      isDangerous: true,
      onSubmit: ({ comment }, run) => run(review("rejected", comment)),
    });
  const erase = () =>
    openFormDialog(t("erase"), {
      submit: commonText("confirm"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.post("/forms/entries/{id}/erase", { id }, {})),
    });
  return (
    <Group className="foot" justify="flex-end" gap="xs">
      {hasPermission("erase_people") && !entry.is_erased && (
        <Button variant="subtle" mr="auto" onClick={erase}>
          {t("erase")}
        </Button>
      )}
      {!entry.is_erased && (
        <Button variant="default" onClick={() => correct(entry, version)}>
          {t("correct")}
        </Button>
      )}
      <Button variant="default" disabled={entry.review === "rejected"} onClick={reject}>
        {t("reject")}
      </Button>
      <ActionButton disabled={entry.review === "approved"} action={() => run(review("approved"))}>
        {t("approve")}
      </ActionButton>
    </Group>
  );
}
