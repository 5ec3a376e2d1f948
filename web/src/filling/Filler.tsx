// Filling a form in, page by page.

import "./filling.css";
import { Button, Group, NativeSelect, Progress, Stack, Text, Title } from "@mantine/core";
import { useEffect, useRef, useState } from "react";
import { word } from "../shared/i18n";
import { Act, Notice } from "../shared/ui";
import { faults, judge, plain } from "./judge";
import type { Plan } from "./plan";
import { type Filling, isOnScreen, Questions } from "./Question";
import { type Answers, Sheet } from "./sheet";
import { t } from "./texts";

export interface Work {
  answers: Answers;
  page: number;
  filledAt: string;
  language?: string;
  /** The server's own faults, by path, each until its answer changes. */
  refused?: Record<string, string>;
}

interface Props {
  plan: Plan;
  initial: Work;
  onChange?: (work: Work) => void;
  onFinish: (work: Work, sheet: Sheet) => unknown;
}

export function Filler({ plan, initial, onChange, onFinish }: Props) {
  // The rows of a sheet write into `answers`, and each change makes a new sheet over them.
  const [{ work, sheet }, setState] = useState(() => ({
    work: initial,
    sheet: new Sheet(plan, initial.answers, initial.filledAt),
  }));
  const [tries, setTries] = useState(0);
  const top = useRef<HTMLDivElement>(null);
  const { language, refused = {} } = work;
  const update = (changes: Partial<Work>) => {
    const next = { work: { ...work, ...changes }, sheet: new Sheet(plan, work.answers, work.filledAt) };
    setState(next);
    return next;
  };
  const saved = useRef(initial);
  useEffect(() => {
    if (saved.current !== work) onChange?.((saved.current = work));
  }, [work, onChange]);

  const shown = [...plan.pages.keys()].filter(
    (n) => n === work.page || plan.pages[n]!.some((slot) => isOnScreen(sheet.top, slot)),
  );
  const [place, slots, page] = [shown.indexOf(work.page), plan.pages[work.page]!, plan.version.paginas[work.page]!];
  const nameOf = (n: number) =>
    plain(plan.version.paginas[n]!.traducciones?.[language ?? ""] ?? plan.version.paginas[n]!.nombre);
  const own = faults(sheet.top, slots, language);
  const unseen = own.filter(([path]) => plan.byName.get(path.split(".").at(-1)!)?.config.hidden);

  useEffect(() => {
    (top.current!.querySelector("[data-fault=true]") ?? top.current!).scrollIntoView({
      block: tries ? "center" : "start",
    });
  }, [work.page, tries]);

  const filling: Filling = {
    language,
    faultOf: (row, slot) =>
      refused[row.path(slot)] ?? (tries || row.answer(slot) !== null ? judge(row, slot, language) : undefined),
    set: (row, slot, answer) => {
      Object.assign(row.given, { [slot.name]: answer });
      const path = row.path(slot);
      update({
        refused: Object.fromEntries(
          Object.entries(refused).filter(([it]) => it !== path && !it.startsWith(`${path}.`)),
        ),
      });
    },
  };
  const go = (page: number) => {
    update({ page });
    setTries(0);
  };
  const next = () => (own.length > unseen.length ? setTries(tries + 1) : go(shown[place + 1]!));
  const finish = () => {
    sheet.top.prune(plan.pages.flat());
    const whole = update({ refused: {} });
    const faulty = plan.pages.findIndex((slots) => faults(whole.sheet.top, slots, language).length);
    if (faulty < 0) return onFinish(whole.work, whole.sheet);
    update({ refused: {}, page: faulty });
    setTries(tries + 1);
  };

  return (
    <Stack ref={top} flex={1}>
      <Stack gap={6}>
        <Group justify="space-between" gap="xs">
          <Text c="dimmed" size="sm">
            {t("page", { n: place + 1, all: shown.length })}
          </Text>
          {plan.version.idiomas.length > 1 && (
            <NativeSelect
              aria-label={t("formLanguage")}
              data={plan.version.idiomas}
              value={language}
              onChange={(event) => update({ language: event.target.value })}
            />
          )}
        </Group>
        <Progress
          value={(100 * (place + 1)) / shown.length}
          aria-label={t("page", { n: place + 1, all: shown.length })}
        />
        {shown.length > 3 && (
          <NativeSelect
            aria-label={t("goTo")}
            value={work.page}
            data={shown.map((n, place) => ({ value: `${n}`, label: `${place + 1}. ${nameOf(n)}` }))}
            onChange={(event) => go(Number(event.target.value))}
          />
        )}
      </Stack>
      <Title order={2}>{nameOf(work.page)}</Title>
      {page.descripcion && <Text>{plain(page.descripcion)}</Text>}
      <div style={{ flex: 1 }}>
        <Questions key={work.page} row={sheet.top} slots={slots} filling={filling} />
      </div>
      <Stack className="foot" gap="xs">
        {tries > 0 && own.length > 0 && (
          <Notice tone="red">
            {[t("faults", { n: own.length }), ...unseen.map((it) => it.join(": "))].join(" · ")}
          </Notice>
        )}
        <Group grow>
          <Button variant="default" size="lg" px="xs" disabled={place === 0} onClick={() => go(shown[place - 1]!)}>
            {word("previous")}
          </Button>
          {place < shown.length - 1 ? (
            <Button size="lg" px="xs" onClick={next}>
              {word("next")}
            </Button>
          ) : (
            <Act size="lg" px="xs" on={finish}>
              {t("finish")}
            </Act>
          )}
        </Group>
      </Stack>
    </Stack>
  );
}
