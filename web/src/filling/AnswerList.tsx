import { Card, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { formatDate, formatNumber } from "../shared/format";
import { commonText } from "../shared/i18n";
import { stripMarkup } from "./labels";
import { type FormField, type FormPlan, isAttachment } from "./plan";
import { toScalar, toText } from "./scalar";
import type { Answers } from "./sheet";

export function formatAnswer(plan: FormPlan, field: FormField, answer: unknown): string {
  if (Array.isArray(answer)) {
    return answer.map((item) => formatAnswer(plan, field, item)).join(", ");
  }
  if (typeof answer === "boolean") {
    return commonText(answer ? "yes" : "no");
  }
  if (typeof answer === "number") {
    return [formatNumber(answer), field.config.unit].filter(Boolean).join(" ");
  }
  if (field.class === "date" && !Number.isNaN(Date.parse(answer as string))) {
    return formatDate(answer as string);
  }
  if (field.class === "datetime") {
    // Shows the collector's local time, without converting it to the reader's zone.
    const [, date, time] = /^([\d-]{10})T([\d:]{5})/.exec(answer as string) ?? [];
    if (date) {
      return `${formatDate(date)}, ${time}`;
    }
  }
  if (answer && typeof answer === "object" && !("latitude" in answer)) {
    return JSON.stringify(answer);
  }

  const key = toText(toScalar(answer));
  if (field.config.geometry) {
    return key.replace(/;\s*/g, "\n");
  }
  const source = plan.source(field);
  const label = source?.grid.lookUp(source.key, key, source.label) ?? "";
  return stripMarkup(label) || key;
}

interface Props {
  plan: FormPlan;
  answers: Answers;
  fields?: FormField[];
  attachment: (answer: unknown, label: string) => ReactNode;
}

/** An entry's answers, read-only. */
export function AnswerList({ plan, answers, fields = plan.pages.flat(), attachment }: Props) {
  const answered = fields.filter((field) => Object.hasOwn(answers, field.name));

  const renderAnswer = (field: FormField) => {
    const answer = answers[field.name];
    if (field.class === "group" && Array.isArray(answer)) {
      return answer.map((row: Answers, index) => (
        <Card key={index} py={0}>
          <AnswerList plan={plan} answers={row} fields={field.children} attachment={attachment} />
        </Card>
      ));
    }
    if (isAttachment(field.class)) {
      return attachment(answer, stripMarkup(field.definition.etiqueta));
    }
    return <Text style={{ whiteSpace: "pre-line" }}>{formatAnswer(plan, field, answer)}</Text>;
  };

  return (
    <div className="rows">
      {answered.map((field) => (
        <Stack key={field.name} gap={2}>
          <Text size="sm" c="dimmed">
            {stripMarkup(field.definition.etiqueta)}
          </Text>
          {renderAnswer(field)}
        </Stack>
      ))}
    </div>
  );
}
