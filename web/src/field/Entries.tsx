// Drafts, entries that are ready, and entries that were sent.

import { Button, Card, Group, Image, Text, Title } from "@mantine/core";
import { IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useLocation } from "wouter";
import { AnswerList } from "../filling/AnswerList";
import { AnswerSheet } from "../filling/sheet";
import { t as fillingText } from "../filling/texts";
import { api } from "../shared/api";
import { ActionButton, IconButton } from "../shared/buttons";
import { openDialog, openFormDialog } from "../shared/dialogs";
import { formatDateTime } from "../shared/format";
import { commonText } from "../shared/i18n";
import type { OutboxItem } from "../shared/outbox";
import { OutboxCard } from "../shared/OutboxCard";
import { useGet } from "../shared/queries";
import { Empty, Notice } from "../shared/status";
import { deleteDraft, type Draft, reopenEntry } from "./drafts";
import { planOf } from "./library";
import { t } from "./texts";
import { type CollectorData, reloadDrafts } from "./useCollectorData";

const PAGE_SIZE = 20;

function renderAttachment(answer: unknown, label: string) {
  if (!String(answer).startsWith("data:image/")) {
    return fillingText("attached");
  }
  return <Image src={answer as string} alt={label} mah="10rem" w="auto" maw="100%" fit="contain" />;
}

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

  const showAnswers = ({ name, versionId, answers, filledAt }: Draft) => {
    const { plan } = planOf(library, library.versions[versionId]!);
    const sheet = new AnswerSheet(plan, structuredClone(answers), filledAt);
    const collected = sheet.root.collect(plan.pages.flat());
    openDialog(name, () => (
      <AnswerList plan={plan} answers={collected} attachment={renderAttachment} />
    ));
  };
  const edit = async (item: OutboxItem<Draft>) => {
    await reopenEntry(outbox, item, library.versions[item.note!.versionId]);
    await reloadDrafts();
    navigate(`/fill/${item.note!.id}`);
  };
  const card = (item: OutboxItem<Draft>) => {
    const rejection = rejected.find((entry) => entry.id === item.note!.id);
    return (
      <OutboxCard key={item.seq} outbox={outbox} item={item}>
        {rejection && (
          <Notice tone="red">{t("rejected", { comment: rejection.review_comment ?? "" })}</Notice>
        )}
        {(item.state !== "sent" || rejection) && (
          <ActionButton
            variant={item.state === "waiting" ? "default" : "filled"}
            action={() => edit(item)}
          >
            {commonText("edit")}
          </ActionButton>
        )}
        <Button variant="default" onClick={() => showAnswers(item.note!)}>
          {t("read")}
        </Button>
      </OutboxCard>
    );
  };
  const remove = (draft: Draft) =>
    openFormDialog(t("discardDraft"), {
      body: draft.name,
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
          <Text fw={600}>{draft.name}</Text>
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
