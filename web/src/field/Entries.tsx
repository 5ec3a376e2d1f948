// Drafts, entries that are ready, and entries that were sent.

import { Button, Card, Group, Text, Title } from "@mantine/core";
import { IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useLocation } from "wouter";
import { AnswerList } from "../filling/AnswerList";
import { AttachedFile } from "../filling/AttachedFile";
import { localTime } from "../filling/scalar";
import { AnswerSheet } from "../filling/sheet";
import { api } from "../shared/api";
import { ActionButton, IconButton } from "../shared/buttons";
import { openDialog, openFormDialog } from "../shared/dialogs";
import { formatDateTime } from "../shared/format";
import { commonText } from "../shared/i18n";
import type { OutboxItem } from "../shared/outbox";
import { OutboxCard } from "../shared/OutboxCard";
import { useGet } from "../shared/queries";
import { Empty, Notice } from "../shared/status";
import { deleteDraft, type Draft, reopenEntry, titleOf } from "./drafts";
import { filesOf } from "./entryFiles";
import { planOf } from "./library";
import { t } from "./texts";
import { UploadProgress } from "./UploadProgress";
import { type CollectorData, reloadDrafts } from "./useCollectorData";

const PAGE_SIZE = 20;

export function Entries({
  collector: { user, library, drafts, items, outbox },
}: {
  collector: CollectorData;
}) {
  const [, navigate] = useLocation();
  const [limit, setLimit] = useState(PAGE_SIZE);
  const ready = items.filter((item) => item.state !== "sent");
  const sent = items.filter((item) => item.state === "sent").reverse();
  const rejectedQuery = useGet(
    sent.length > 0 && api.get("/forms/entries", { author_id: user.id, review: "rejected" }),
  );
  const rejected = rejectedQuery.data?.entries ?? [];

  const showAnswers = ({ note, savedAt }: OutboxItem<Draft>) => {
    const draft = note!;
    const { plan } = planOf(library, library.versions[draft.versionId]!);
    const answers = structuredClone(draft.answers);
    const finishedAt = localTime(new Date(savedAt));
    const context = { entryId: draft.id, language: draft.language, lastSaved: draft.lastSaved };
    const sheet = new AnswerSheet(plan, answers, draft.filledAt, finishedAt, context);
    const collected = sheet.root.collect(plan.pages.flat());
    const files = filesOf(draft, plan.version);
    const attachment = (answer: unknown, label: string) => (
      <AttachedFile answer={answer} label={label} files={files} />
    );
    openDialog(titleOf(draft), () => (
      <AnswerList plan={plan} answers={collected} attachment={attachment} />
    ));
  };
  const edit = async (item: OutboxItem<Draft>) => {
    await reopenEntry(outbox, item, library.versions[item.note!.versionId]);
    await reloadDrafts();
    navigate(`/fill/${item.note!.id}`);
  };
  const card = (item: OutboxItem<Draft>) => {
    const rejection = rejected.find((entry) => entry.id === item.note!.id);
    // The server awaits an uploading entry's files, and a draft could be discarded with them.
    const canEdit = item.state === "sent" ? !!rejection : item.state !== "uploading";
    return (
      <OutboxCard key={item.seq} outbox={outbox} item={item}>
        {rejection && (
          <Notice tone="red">{t("rejected", { comment: rejection.review_comment ?? "" })}</Notice>
        )}
        <UploadProgress item={item} />
        {canEdit && (
          <ActionButton
            variant={item.state === "waiting" ? "default" : "filled"}
            action={() => edit(item)}
          >
            {commonText("edit")}
          </ActionButton>
        )}
        <Button variant="default" onClick={() => showAnswers(item)}>
          {t("read")}
        </Button>
      </OutboxCard>
    );
  };
  const remove = (draft: Draft) =>
    openFormDialog(t("discardDraft"), {
      body: titleOf(draft),
      submit: commonText("discard"),
      isDangerous: true,
      onSubmit: () => deleteDraft(draft).then(reloadDrafts),
    });

  return (
    <>
      {!drafts.length && !items.length && <Empty />}
      {drafts.length > 0 && <Title order={2}>{t("drafts", { n: drafts.length })}</Title>}
      {drafts.map((draft) => (
        <Card key={draft.id} component="article">
          <Text fw={600}>{titleOf(draft)}</Text>
          <Text size="sm" c="dimmed" mb="xs">
            {formatDateTime(draft.savedAt)}
          </Text>
          <Group justify="space-between">
            <Button component={Link} href={`/fill/${draft.id}`}>
              {t("resume")}
            </Button>
            <IconButton icon={IconTrash} label={t("discardDraft")} action={() => remove(draft)} />
          </Group>
        </Card>
      ))}
      {ready.length > 0 && <Title order={2}>{t("ready", { n: ready.length })}</Title>}
      {ready.map(card)}
      {sent.length > 0 && <Title order={2}>{t("sent", { n: sent.length })}</Title>}
      {sent.slice(0, limit).map(card)}
      {sent.length > limit && (
        <Button variant="default" onClick={() => setLimit(limit + PAGE_SIZE)}>
          {t("showMore")}
        </Button>
      )}
    </>
  );
}
