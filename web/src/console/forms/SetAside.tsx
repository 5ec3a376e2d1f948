// What a device sent and the entry's answers do not hold, beside what they hold instead.

import { Stack, Text, Title } from "@mantine/core";
import type { ReactNode } from "react";
import { formatAnswer } from "../../filling/AnswerList";
import { stripMarkup } from "../../filling/labels";
import { type FormPlan, isAttachment } from "../../filling/plan";
import type { Answers } from "../../filling/sheet";
import type { Schema } from "../../shared/api";
import { commonText } from "../../shared/i18n";
import { List } from "../List";
import { setAsideReason, t } from "./texts";

/** From `stalks[2].brix` to `stalks`, `2` and `brix`. */
const stepsOf = (path: string) => path.replace(/\[(\d+)]/g, ".$1").split(".");

function answerAt(answers: Answers, path: string): unknown {
  let value: unknown = answers;
  for (const step of stepsOf(path)) {
    const holder = Object(value) as Answers;
    value = Object.hasOwn(holder, step) ? holder[step] : undefined;
  }
  return value;
}

interface Props {
  plan: FormPlan;
  entry: Schema["EntryView"];
  attachment: (answer: unknown, label: string) => ReactNode;
}

export function SetAside({ plan, entry: { answers, set_aside = [] }, attachment }: Props) {
  if (!set_aside.length) {
    return null;
  }
  const fieldAt = (path: string) => plan.byName.get(stepsOf(path).at(-1)!);
  const labelAt = (path: string) => stripMarkup(fieldAt(path)?.definition.etiqueta ?? "");

  const show = (path: string, value: unknown) => {
    const field = fieldAt(path);
    if (value == null) {
      return "—";
    }
    if (field && isAttachment(field.class) && typeof value === "object") {
      return attachment(value, labelAt(path));
    }
    const written = typeof value === "string" ? value : JSON.stringify(value);
    const formatted = field ? formatAnswer(plan, field, value) : written;
    // A formatted number is rounded, which could hide the very difference.
    return (
      <Text size="sm" style={{ overflowWrap: "anywhere" }}>
        {typeof value === "number" ? written : formatted}
      </Text>
    );
  };
  const question = ({ path }: Schema["SetAside"]) => (
    <>
      <Text size="sm">{labelAt(path)}</Text>
      <Text size="xs" c="dimmed" ff="monospace">
        {path}
      </Text>
    </>
  );

  return (
    <Stack component="section" gap="xs" aria-label={t("answers_set_aside")}>
      <Title order={3}>{t("answers_set_aside")}</Title>
      <List
        rows={set_aside}
        columns={[
          [t("label"), question],
          [t("sentValue"), ({ path, value }) => show(path, value)],
          [t("storedValue"), ({ path }) => show(path, answerAt(answers, path))],
          [commonText("reason"), ({ reason }) => setAsideReason(reason)],
        ]}
      />
    </Stack>
  );
}
