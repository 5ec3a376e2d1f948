// Filling a form in, page by page.

import "./filling.css";
import { Button, Group, NativeSelect, Progress, Stack, Text, Title } from "@mantine/core";
import { useEffect, useRef, useState } from "react";
import { ActionButton } from "../shared/buttons";
import { commonText } from "../shared/i18n";
import { Notice } from "../shared/status";
import type { Filling } from "./AnswerInput";
import { setAnswer } from "./changes";
import { stripMarkup } from "./labels";
import type { FormPlan } from "./plan";
import { isOnScreen, Questions } from "./Question";
import { type Answers, AnswerSheet } from "./sheet";
import { t } from "./texts";
import { validate, validateAll } from "./validate";

/** Stored on the device as part of a draft, so its fields must keep their names. */
export interface FillState {
  answers: Answers;
  page: number;
  filledAt: string;
  language?: string;
  /** The server's errors by path. Each is cleared when its answer changes. */
  refused?: Record<string, string>;
}

interface Props {
  plan: FormPlan;
  initial: FillState;
  onChange?: (work: FillState) => void;
  onFinish: (work: FillState, sheet: AnswerSheet) => unknown;
}

export function FormFiller({ plan, initial, onChange, onFinish }: Props) {
  // The rows of a sheet write into `answers`, and each change makes a new sheet over them.
  const [{ work, sheet }, setState] = useState(() => ({
    work: initial,
    sheet: new AnswerSheet(plan, initial.answers, initial.filledAt),
  }));
  const [failedAttempts, setFailedAttempts] = useState(0);
  const top = useRef<HTMLDivElement>(null);
  const { language, refused = {} } = work;
  const update = (changes: Partial<FillState>) => {
    const next = {
      work: { ...work, ...changes },
      sheet: new AnswerSheet(plan, work.answers, work.filledAt),
    };
    setState(next);
    return next;
  };
  const saved = useRef(initial);
  useEffect(() => {
    if (saved.current === work || !onChange) {
      return;
    }
    saved.current = work;
    onChange(work);
  }, [work, onChange]);

  const visiblePages = [...plan.pages.keys()].filter(
    (index) =>
      index === work.page || plan.pages[index]!.some((field) => isOnScreen(sheet.root, field)),
  );
  const step = visiblePages.indexOf(work.page);
  const fields = plan.pages[work.page]!;
  const page = plan.version.paginas[work.page]!;
  const progressText = t("page", { n: step + 1, all: visiblePages.length });
  const pageName = (index: number) => {
    const { traducciones, nombre } = plan.version.paginas[index]!;
    return stripMarkup(traducciones?.[language ?? ""] ?? nombre);
  };

  const pageErrors = validateAll(sheet.root, fields, language);
  // The user cannot correct a hidden field here, so its error does not block the next page.
  const hiddenFieldErrors = pageErrors.filter(([path]) => {
    const name = path.split(".").at(-1)!;
    return plan.byName.get(name)?.config.hidden;
  });

  useEffect(() => {
    const target = top.current!.querySelector("[data-fault=true]") ?? top.current!;
    target.scrollIntoView({ block: failedAttempts ? "center" : "start" });
  }, [work.page, failedAttempts]);

  const filling: Filling = {
    language,
    errorOf: (row, field) => {
      // An unanswered field shows no error until the user has tried to leave the page.
      const shouldValidate = failedAttempts > 0 || row.answer(field) !== null;
      return (
        refused[row.path(field)] ?? (shouldValidate ? validate(row, field, language) : undefined)
      );
    },
    set: (row, field, answer) => {
      setAnswer(row, field, answer);
      const changedPath = row.path(field);
      const remaining = Object.entries(refused).filter(
        ([path]) => path !== changedPath && !path.startsWith(`${changedPath}.`),
      );
      update({ refused: Object.fromEntries(remaining) });
    },
  };

  const goToPage = (page: number) => {
    update({ page });
    setFailedAttempts(0);
  };

  const next = () => {
    if (pageErrors.length > hiddenFieldErrors.length) {
      setFailedAttempts(failedAttempts + 1);
    } else {
      goToPage(visiblePages[step + 1]!);
    }
  };

  const finish = () => {
    sheet.root.removeBlankRows(plan.pages.flat());
    const final = update({ refused: {} });
    const firstInvalidPage = plan.pages.findIndex(
      (fields) => validateAll(final.sheet.root, fields, language).length > 0,
    );
    if (firstInvalidPage < 0) {
      return onFinish(final.work, final.sheet);
    }
    update({ refused: {}, page: firstInvalidPage });
    setFailedAttempts(failedAttempts + 1);
  };

  return (
    <Stack ref={top} flex={1}>
      <Stack gap={6}>
        <Group justify="space-between" gap="xs">
          <Text c="dimmed" size="sm">
            {progressText}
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
        <Progress value={(100 * (step + 1)) / visiblePages.length} aria-label={progressText} />
        {visiblePages.length > 3 && (
          <NativeSelect
            aria-label={t("goTo")}
            value={work.page}
            data={visiblePages.map((index, position) => ({
              value: `${index}`,
              label: `${position + 1}. ${pageName(index)}`,
            }))}
            onChange={(event) => goToPage(Number(event.target.value))}
          />
        )}
      </Stack>
      <Title order={2}>{pageName(work.page)}</Title>
      {page.descripcion && <Text>{stripMarkup(page.descripcion)}</Text>}
      <div style={{ flex: 1 }}>
        <Questions key={work.page} row={sheet.root} fields={fields} filling={filling} />
      </div>
      <Stack className="foot" gap="xs">
        {failedAttempts > 0 && pageErrors.length > 0 && (
          <Notice tone="red">
            {[
              t("faults", { n: pageErrors.length }),
              ...hiddenFieldErrors.map((error) => error.join(": ")),
            ].join(" · ")}
          </Notice>
        )}
        <Group grow>
          <Button
            variant="default"
            size="lg"
            px="xs"
            disabled={step === 0}
            onClick={() => goToPage(visiblePages[step - 1]!)}
          >
            {commonText("previous")}
          </Button>
          {step < visiblePages.length - 1 ? (
            <Button size="lg" px="xs" onClick={next}>
              {commonText("next")}
            </Button>
          ) : (
            <ActionButton size="lg" px="xs" action={finish}>
              {t("finish")}
            </ActionButton>
          )}
        </Group>
      </Stack>
    </Stack>
  );
}
