import { Card, Stack, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { day, number } from "../shared/format";
import { word } from "../shared/i18n";
import { plain } from "./judge";
import type { Plan, Slot } from "./plan";
import { scalar, text } from "./scalar";
import type { Answers } from "./sheet";

export function written(plan: Plan, slot: Slot | undefined, answer: unknown): string {
  const source = slot && plan.source(slot);
  if (Array.isArray(answer)) return answer.map((it) => written(plan, slot, it)).join(", ");
  if (typeof answer === "boolean") return word(answer ? "yes" : "no");
  if (typeof answer === "number") return [number(answer), slot?.config.unit].filter(Boolean).join(" ");
  if (slot?.class === "date" && !Number.isNaN(Date.parse(answer as string))) return day(answer as string);
  // The clock as the collector saw it, wherever the reader is.
  const [, date, time] = (slot?.class === "datetime" && /^([\d-]{10})T([\d:]{5})/.exec(answer as string)) || [];
  if (date) return `${day(date)}, ${time}`;
  if (answer && typeof answer === "object" && !("latitude" in answer)) return JSON.stringify(answer);
  const key = text(scalar(answer));
  return plain(source?.grid.cell(source.grid.rowsWith(source.key, key)[0] ?? -1, source.label) ?? "") || key;
}

interface Props {
  plan: Plan;
  answers: Answers;
  slots?: Slot[];
  attachment: (answer: unknown, label: string) => ReactNode;
}

/** An entry's answers, to read. */
export function AnswerList({ plan, answers, slots = plan.pages.flat(), attachment }: Props) {
  const answered = slots.filter((slot) => Object.hasOwn(answers, slot.name));
  return (
    <div className="rows">
      {answered.map((slot) => {
        const [answer, label] = [answers[slot.name], plain(slot.field.etiqueta)];
        const row = (row: Answers, n: number) => (
          <Card key={n} py={0}>
            <AnswerList plan={plan} answers={row} slots={slot.children} attachment={attachment} />
          </Card>
        );
        return (
          <Stack key={slot.name} gap={2}>
            <Text size="sm" c="dimmed">
              {label}
            </Text>
            {slot.class === "group" && Array.isArray(answer) ? (
              answer.map(row)
            ) : ["firm", "photo", "file"].includes(slot.class) ? (
              attachment(answer, label)
            ) : (
              <Text style={{ whiteSpace: "pre-line" }}>{written(plan, slot, answer)}</Text>
            )}
          </Stack>
        );
      })}
    </div>
  );
}
