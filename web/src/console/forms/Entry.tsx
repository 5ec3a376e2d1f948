// One entry: its answers, its revisions, and the review.

import { Button, Group, Image, Stack, Text, Title } from "@mantine/core";
import { useEffect, useState } from "react";
import { AnswerList } from "../../filling/AnswerList";
import { Filler } from "../../filling/Filler";
import type { Plan, Version } from "../../filling/plan";
import { api, saveFile, type Schema, send } from "../../shared/api";
import { useRun } from "../../shared/commands";
import { ask, show } from "../../shared/dialogs";
import { moment } from "../../shared/format";
import { word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { may } from "../../shared/session";
import { Act, Loaded, Tag } from "../../shared/ui";
import { Changes, difference, nameOf } from "../parts";
import { WithPlan } from "./Preview";
import { t } from "./texts";

type EntryView = Schema["EntryView"];
const TONES = { unreviewed: "gray", approved: "green", rejected: "red" } as const;

export function EntryTags({ entry }: { entry: EntryView }) {
  const remarks = [
    ...entry.flags,
    entry.status === "pending" && "pending",
    entry.possible_duplicate_of && "duplicate",
    entry.is_erased && "erased",
  ] as const;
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
    </Group>
  );
}

function Attachment({ id, blob, media_type, label }: { id: string; blob: string; media_type: string; label: string }) {
  const [isPicture, call] = [
    /^image\/(png|jpeg|webp|gif)$/.test(media_type),
    api.get("/forms/entries/{id}/attachments/{blob}", { id, blob }),
  ];
  const bytes = useGet(isPicture && call, { staleTime: "static" });
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    if (!bytes.data) return;
    const reader = Object.assign(new FileReader(), { onload: () => setUrl(reader.result as string) });
    reader.readAsDataURL(new Blob([bytes.data], { type: media_type }));
  }, [bytes.data, media_type]);
  if (isPicture)
    return (
      <Loaded query={{ ...bytes, data: url }}>
        {(src) => (
          <Image
            src={src}
            alt={label}
            mah="20rem"
            w="auto"
            maw="100%"
            fit="contain"
            bg="white"
            radius="md"
            style={{ alignSelf: "start" }}
          />
        )}
      </Loaded>
    );
  return (
    <Act
      variant="default"
      w="fit-content"
      on={async () =>
        saveFile(await send(call), `${label}.${media_type.split("/")[1]?.replace("octet-stream", "bin")}`)
      }
    >
      {t("download")}
    </Act>
  );
}

/** Attachments are the author's evidence, and are not offered for correction. */
function withoutAttachments(version: Version): Version {
  const hide = <T extends { campos: Schema["TreeField"][] }>(it: T) => ({
    ...it,
    campos: it.campos.map((field) =>
      ["firm", "photo", "file"].includes(field.clase) ? { ...field, config: { ...field.config, hidden: true } } : field,
    ),
  });
  return {
    ...version,
    version_vigente: { ...version.version_vigente, fecha_creacion: "" },
    paginas: version.paginas.map(hide),
    grupos: version.grupos.map(hide),
  };
}

function correct({ id, revision, answers, filled_at_local }: EntryView, version: Version) {
  const initial = {
    answers: structuredClone(answers),
    page: 0,
    filledAt: filled_at_local,
    language: version.idiomas[0],
  };
  const finish = (plan: Plan, after: object, close: () => void) => {
    const changed = Object.entries(difference(answers, after)).filter(
      ([name]) => plan.byName.get(name)?.class !== "calc",
    );
    ask<{ comment?: string }>(t("correct"), {
      fields: [{ name: "comment", label: t("comment"), kind: "long" }],
      onSubmit: ({ comment }, run) =>
        run(api.patch("/forms/entries/{id}", { id }, { answers: Object.fromEntries(changed), comment, revision })).then(
          close,
        ),
    });
  };
  show(t("correct"), (close) => (
    <WithPlan version={withoutAttachments(version)}>
      {(plan) => (
        <Filler
          plan={plan}
          initial={initial}
          onFinish={(_, sheet) => finish(plan, sheet.top.collect(plan.pages.flat()), close)}
        />
      )}
    </WithPlan>
  ));
}

function Review({ entry, version }: { entry: EntryView; version: Version }) {
  const [run, { id, revision }] = [useRun(), entry];
  const review = (decision: Schema["ReviewStatus"], comment?: string) =>
    api.post("/forms/entries/{id}/review", { id }, { decision, comment, revision });
  const reject = () =>
    ask<{ comment: string }>(t("reject"), {
      fields: [{ name: "comment", label: t("comment"), kind: "long", required: true }],
      submit: t("reject"),
      isDangerous: true,
      onSubmit: ({ comment }, run) => run(review("rejected", comment)),
    });
  const erase = () =>
    ask(t("erase"), {
      submit: word("confirm"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.post("/forms/entries/{id}/erase", { id }, {})),
    });
  return (
    <Group className="foot" justify="flex-end" gap="xs">
      {may("erase_people") && !entry.is_erased && (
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
      <Act disabled={entry.review === "approved"} on={() => run(review("approved"))}>
        {t("approve")}
      </Act>
    </Group>
  );
}

export function Entry({ id, people }: { id: string; people: { id: string; name: string }[] }) {
  const [query, history] = [
    useGet(api.get("/forms/entries/{id}", { id })),
    useGet(api.get("/forms/entries/{id}/history", { id })),
  ];
  const version = useGet(
    query.data &&
      api.get("/forms/{id}/versions/{version_id}", { id: query.data.form_id, version_id: query.data.index_version_id }),
    { staleTime: "static" },
  );
  const attachment = (answer: unknown, label: string) =>
    answer && typeof answer === "object" && "blob" in answer ? (
      <Attachment id={id} label={label} {...(answer as { blob: string; media_type: string })} />
    ) : (
      "—"
    );
  return (
    <Loaded query={query}>
      {(entry) => (
        <Loaded query={version}>
          {(version) => (
            <Stack>
              <Group justify="space-between">
                <Text c="dimmed">
                  {nameOf(people, entry.author_id)} · {moment(entry.filled_at ?? entry.created_at)}
                </Text>
                <EntryTags entry={entry} />
              </Group>
              <WithPlan version={version}>
                {(plan) => <AnswerList plan={plan} answers={entry.answers} attachment={attachment} />}
              </WithPlan>
              {history.data?.toReversed().map((it) => (
                <Stack key={it.revision} gap={6}>
                  <Title order={3}>
                    {t("revision", { n: it.revision })}{" "}
                    <Text span c="dimmed" size="sm">
                      {[nameOf(people, it.corrected_by ?? entry.author_id), moment(it.received_at), it.comment]
                        .filter(Boolean)
                        .join(" · ")}
                    </Text>
                  </Title>
                  {it.revision > 1 && <Changes changes={it.changes} />}
                  {it.reviews.map((review, n) => (
                    <Text key={n} size="sm">
                      <Tag tone={TONES[review.decision]}>{t(review.decision)}</Tag>{" "}
                      {[nameOf(people, review.reviewer_id), moment(review.at), review.comment]
                        .filter(Boolean)
                        .join(" · ")}
                    </Text>
                  ))}
                </Stack>
              ))}
              <Review entry={entry} version={version} />
            </Stack>
          )}
        </Loaded>
      )}
    </Loaded>
  );
}
