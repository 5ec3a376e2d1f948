// One entry: its answers, its revisions, and the review.

import { Group, Stack, Text, Title } from "@mantine/core";
import { AnswerList } from "../../filling/AnswerList";
import { api, type ResponseOf, type Schema } from "../../shared/api";
import { formatDateTime, joinDetails } from "../../shared/format";
import { useGet } from "../../shared/queries";
import { Loaded, Tag } from "../../shared/status";
import { Changes } from "../Changes";
import { nameOf } from "../values";
import { Attachment } from "./Attachment";
import { WithPlan } from "./Preview";
import { type EntryView, Review } from "./Review";
import { SetAside } from "./SetAside";
import { t } from "./texts";

const TONES = { unreviewed: "gray", approved: "green", rejected: "red" } as const;

export function EntryTags({ entry }: { entry: EntryView }) {
  const remarks = [
    ...entry.flags,
    entry.status === "pending" && "pending",
    entry.status === "cancelled" && "cancelled",
    entry.possible_duplicate_of && "duplicate",
    entry.is_erased && "erased",
  ] as const;
  const awaitedCount = entry.awaited_attachments?.length ?? 0;
  return (
    <Group gap={4}>
      <Tag tone={TONES[entry.review]}>{t(entry.review)}</Tag>
      {remarks.map(
        (key) =>
          key && (
            <Tag key={key} tone="yellow">
              {t(key)}
            </Tag>
          ),
      )}
      {awaitedCount > 0 && <Tag tone="blue">{t("awaitedCount", { n: awaitedCount })}</Tag>}
    </Group>
  );
}

interface RevisionProps {
  revision: ResponseOf<"/forms/entries/{id}/history">[number];
  authorId: string;
  people: { id: string; name: string }[];
}

function Revision({ revision, authorId, people }: RevisionProps) {
  const editor = nameOf(people, revision.corrected_by ?? authorId);
  return (
    <Stack gap={6}>
      <Title order={3}>
        {t("revision", { n: revision.revision })}{" "}
        <Text span c="dimmed" size="sm">
          {joinDetails([editor, formatDateTime(revision.received_at), revision.comment])}
        </Text>
      </Title>
      {revision.revision > 1 && <Changes changes={revision.changes} />}
      {revision.reviews.map((review, index) => (
        <Text key={index} size="sm">
          <Tag tone={TONES[review.decision]}>{t(review.decision)}</Tag>{" "}
          {joinDetails([
            nameOf(people, review.reviewer_id),
            formatDateTime(review.at),
            review.comment,
          ])}
        </Text>
      ))}
    </Stack>
  );
}

export function Entry({ id, people }: { id: string; people: { id: string; name: string }[] }) {
  const query = useGet(api.get("/forms/entries/{id}", { id }));
  const history = useGet(api.get("/forms/entries/{id}/history", { id }));
  const version = useGet(
    query.data &&
      api.get("/forms/{id}/versions/{version_id}", {
        id: query.data.form_id,
        version_id: query.data.index_version_id,
      }),
    { staleTime: "static" },
  );
  const attachment = (answer: unknown, label: string) => {
    if (!answer || typeof answer !== "object" || !("blob" in answer)) {
      return "—";
    }
    const { blob, media_type } = answer as Schema["Attachment"];
    if (query.data?.awaited_attachments?.includes(blob)) {
      return (
        <div>
          <Tag tone="blue">{t("awaited")}</Tag>
        </div>
      );
    }
    return <Attachment id={id} label={label} blob={blob} media_type={media_type} />;
  };
  return (
    <Loaded query={query}>
      {(entry) => (
        <Loaded query={version}>
          {(version) => (
            <Stack>
              <Group justify="space-between">
                <Text c="dimmed">
                  {nameOf(people, entry.author_id)} ·{" "}
                  {formatDateTime(entry.filled_at ?? entry.created_at)}
                </Text>
                <EntryTags entry={entry} />
              </Group>
              <WithPlan version={version}>
                {(plan) => (
                  <>
                    <SetAside plan={plan} entry={entry} attachment={attachment} />
                    <AnswerList plan={plan} answers={entry.answers} attachment={attachment} />
                  </>
                )}
              </WithPlan>
              {history.data?.toReversed().map((revision) => (
                <Revision
                  key={revision.revision}
                  revision={revision}
                  authorId={entry.author_id}
                  people={people}
                />
              ))}
              <Review entry={entry} version={version} />
            </Stack>
          )}
        </Loaded>
      )}
    </Loaded>
  );
}
