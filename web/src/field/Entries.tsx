// Drafts, entries that are ready, and entries that were sent.

import { Button, Card, Group, Image, Text, Title } from "@mantine/core";
import { IconTrash } from "@tabler/icons-react";
import { useState } from "react";
import { Link, useLocation } from "wouter";
import { AnswerList } from "../filling/AnswerList";
import { Sheet } from "../filling/sheet";
import { t as filling } from "../filling/texts";
import { api } from "../shared/api";
import { ask, show } from "../shared/dialogs";
import { moment } from "../shared/format";
import { word } from "../shared/i18n";
import type { Item } from "../shared/outbox";
import { OutboxCard } from "../shared/OutboxList";
import { useGet } from "../shared/queries";
import { Act, Empty, IconAct, Notice } from "../shared/ui";
import { discard, type Draft, reopen } from "./drafts";
import { planOf } from "./library";
import { t } from "./texts";
import { type Field, rereadDrafts } from "./useField";

const PAGE = 20;

function renderAttachment(answer: unknown, label: string) {
  if (!String(answer).startsWith("data:image/")) return filling("attached");
  return <Image src={answer as string} alt={label} mah="10rem" w="auto" maw="100%" fit="contain" />;
}

export function Entries({ field: { user, library, drafts, items, outbox } }: { field: Field }) {
  const [[, navigate], [most, setMost]] = [useLocation(), useState(PAGE)];
  const [ready, sent] = [
    items.filter((it) => it.state !== "sent"),
    items.filter((it) => it.state === "sent").reverse(),
  ];
  const rejectedQuery = useGet(
    sent.length > 0 && api.get("/forms/entries", { author_id: user.id, review: "rejected" }),
  );
  const rejected = rejectedQuery.data?.entries ?? [];

  const read = ({ name, versionId, answers, filledAt }: Draft) => {
    const { plan } = planOf(library, library.versions[versionId]!);
    const sheet = new Sheet(plan, structuredClone(answers), filledAt);
    const collected = sheet.top.collect(plan.pages.flat());
    show(name, () => <AnswerList plan={plan} answers={collected} attachment={renderAttachment} />);
  };
  const edit = async (item: Item<Draft>) => {
    await reopen(outbox, item, library.versions[item.note!.versionId]);
    await rereadDrafts();
    navigate(`/fill/${item.note!.id}`);
  };
  const card = (item: Item<Draft>) => {
    const rejection = rejected.find((it) => it.id === item.note!.id);
    return (
      <OutboxCard key={item.seq} outbox={outbox} item={item}>
        {rejection && <Notice tone="red">{t("rejected", { comment: rejection.review_comment ?? "" })}</Notice>}
        {(item.state !== "sent" || rejection) && (
          <Act variant={item.state === "waiting" ? "default" : "filled"} on={() => edit(item)}>
            {word("edit")}
          </Act>
        )}
        <Button variant="default" onClick={() => read(item.note!)}>
          {t("read")}
        </Button>
      </OutboxCard>
    );
  };
  const remove = (draft: Draft) =>
    ask(t("discardDraft"), {
      body: draft.name,
      submit: word("discard"),
      isDangerous: true,
      onSubmit: () => discard(draft).then(rereadDrafts),
    });

  return (
    <>
      {!drafts.length && !items.length && <Empty />}
      {drafts.length > 0 && <Title order={2}>{t("drafts", { n: drafts.length })}</Title>}
      {drafts.map((draft) => (
        <Card key={draft.id} component="article">
          <Text fw={600}>{draft.name}</Text>
          <Text size="sm" c="dimmed" mb="xs">
            {moment(draft.savedAt)}
          </Text>
          <Group justify="space-between">
            <Button component={Link} href={`/fill/${draft.id}`}>
              {t("resume")}
            </Button>
            <IconAct icon={IconTrash} label={t("discardDraft")} on={() => remove(draft)} />
          </Group>
        </Card>
      ))}
      {ready.length > 0 && <Title order={2}>{t("ready", { n: ready.length })}</Title>}
      {ready.map(card)}
      {sent.length > 0 && <Title order={2}>{t("sent", { n: sent.length })}</Title>}
      {sent.slice(0, most).map(card)}
      {sent.length > most && (
        <Button variant="default" onClick={() => setMost(most + PAGE)}>
          {t("showMore")}
        </Button>
      )}
    </>
  );
}
