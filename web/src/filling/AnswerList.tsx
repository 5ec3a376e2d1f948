import { Card, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { day, number } from "../shared/format";
import { word } from "../shared/i18n";
import { plain } from "./judge";
import { isAttachment, type Plan, type Slot } from "./plan";
import { scalar, text } from "./scalar";
import type { Answers } from "./sheet";

function formatAnswer(plan: Plan, slot: Slot, answer: unknown): string {
  if (Array.isArray(answer)) return answer.map((item) => formatAnswer(plan, slot, item)).join(", ");
  if (typeof answer === "boolean") return word(answer ? "yes" : "no");
  if (typeof answer === "number") return [number(answer), slot.config.unit].filter(Boolean).join(" ");
  if (slot.class === "date" && !Number.isNaN(Date.parse(answer as string))) return day(answer as string);
  if (slot.class === "datetime") {
    // Shows the collector's local time, without converting it to the reader's zone.
    const [, date, time] = /^([\d-]{10})T([\d:]{5})/.exec(answer as string) ?? [];
    if (date) return `${day(date)}, ${time}`;
  }
  if (answer && typeof answer === "object" && !("latitude" in answer)) return JSON.stringify(answer);

  const key = text(scalar(answer));
  const source = plan.source(slot);
  const label = source?.grid.lookUp(source.key, key, source.label) ?? "";
  return plain(label) || key;
}

interface Props {
  plan: Plan;
  answers: Answers;
  slots?: Slot[];
  attachment: (answer: unknown, label: string) => ReactNode;
}

/** An entry's answers, read-only. */
export function AnswerList({ plan, answers, slots = plan.pages.flat(), attachment }: Props) {
  const answered = slots.filter((slot) => Object.hasOwn(answers, slot.name));

  const renderAnswer = (slot: Slot) => {
    const answer = answers[slot.name];
    if (slot.class === "group" && Array.isArray(answer)) {
      return answer.map((row: Answers, index) => (
        <Card key={index} py={0}>
          <AnswerList plan={plan} answers={row} slots={slot.children} attachment={attachment} />
        </Card>
      ));
    }
    if (isAttachment(slot.class)) return attachment(answer, plain(slot.field.etiqueta));
    return <Text style={{ whiteSpace: "pre-line" }}>{formatAnswer(plan, slot, answer)}</Text>;
  };

  return (
    <div className="rows">
      {answered.map((slot) => (
        <Stack key={slot.name} gap={2}>
          <Text size="sm" c="dimmed">
            {plain(slot.field.etiqueta)}
          </Text>
          {renderAnswer(slot)}
        </Stack>
      ))}
    </div>
  );
}
