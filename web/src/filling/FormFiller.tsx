// Filling a form in, page by page.

import "./filling.css";
import { Button, Group, NativeSelect, Progress, Stack, Text, Title } from "@mantine/core";
import { useEffect, useRef, useState } from "react";
import { ActionButton } from "../shared/buttons";
import { commonText } from "../shared/i18n";
import { Notice } from "../shared/status";

import { interpolate } from "./evaluate";
import { faultOf, faultsOf } from "./faults";
import type { FormFiles } from "./files";
import type { Filling } from "./inputProps";
import { stripMarkup } from "./labels";
import type { FormPlan } from "./plan";
import { isOnScreen, Questions } from "./Question";
import { localTime } from "./scalar";
import { type Answers, AnswerSheet, type SheetContext } from "./sheet";
import { t } from "./texts";
import { Typing } from "./typing";
import { useBackgroundLocation } from "./useBackgroundLocation";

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
  files: FormFiles;
  /** The language is the one that the user has chosen. */
  context: Omit<SheetContext, "language">;
  /** Whether an answer may record where the device is. A reviewer's correction must not. */
  recordsLocation?: boolean;
  onChange?: (work: FillState, sheet: AnswerSheet) => void;
  onFinish: (work: FillState, sheet: AnswerSheet) => unknown;
}

function withoutRefusalsAt(changedPath: string, { refused = {} }: FillState): FillState["refused"] {
  const remaining = Object.entries(refused).filter(
    ([path]) => path !== changedPath && !path.startsWith(`${changedPath}.`),
  );
  return Object.fromEntries(remaining);
}

export function FormFiller({
  plan,
  initial,
  files,
  context,
  recordsLocation,
  onChange,
  onFinish,
}: Props) {
  // The rows of a sheet write into `answers`, and each change makes a new sheet over them.
  const withSheet = (work: FillState) => {
    const { answers, filledAt, language } = work;
    const sheet = new AnswerSheet(plan, answers, filledAt, localTime(), { ...context, language });
    return { work, sheet };
  };
  const [{ work, sheet }, setState] = useState(() => withSheet(initial));
  const [failedAttempts, setFailedAttempts] = useState(0);
  const [storingCount, setStoringCount] = useState(0);
  const [typing] = useState(() => new Typing());
  const isStoring = storingCount > 0;
  const top = useRef<HTMLDivElement>(null);
  const { language, refused = {} } = work;
  const update = (changes: Partial<FillState>) =>
    setState(({ work }) => withSheet({ ...work, ...changes }));
  const saved = useRef(work);
  useEffect(() => {
    if (saved.current === work || !onChange) {
      return;
    }
    saved.current = work;
    onChange(work, sheet);
  }, [work, sheet, onChange]);

  // A file or a location arrives late, so this builds on the latest state and not on this render's.
  const store: Filling["set"] = (row, field, answer) => {
    typing.set(row, field, answer);
    setState(({ work }) =>
      withSheet({ ...work, refused: withoutRefusalsAt(row.path(field), work) }),
    );
  };
  const locateInBackground = useBackgroundLocation(store);

  const visiblePages = [...plan.pages.keys()].filter(
    (index) =>
      index === work.page || plan.pages[index]!.some((field) => isOnScreen(sheet.root, field)),
  );
  const step = visiblePages.indexOf(work.page);
  const fields = plan.pages[work.page]!;
  const page = plan.version.paginas[work.page]!;
  const progressText = t("page", { n: step + 1, all: visiblePages.length });
  const pageText = (index: number, template: string) => {
    const [field] = plan.pages[index]!;
    const text = stripMarkup(template);
    return field ? interpolate({ row: sheet.root, field }, text) : text;
  };
  const pageName = (index: number) => {
    const { traducciones, nombre } = plan.version.paginas[index]!;
    return pageText(index, traducciones?.[language ?? ""] ?? nombre);
  };

  const pageErrors = faultsOf(sheet.root, fields, language);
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
    files,
    errorOf: (row, field) => {
      // An unanswered field shows no error until the user has tried to leave the page.
      const shouldValidate = failedAttempts > 0 || row.answer(field) !== null;
      return (
        refused[row.path(field)] ?? (shouldValidate ? faultOf(row, field, language) : undefined)
      );
    },
    set: (row, field, answer) => {
      store(row, field, answer);
      if (recordsLocation) {
        locateInBackground(row, field);
      }
    },
    waitFor: (storing) => {
      setStoringCount((count) => count + 1);
      return storing.finally(() => setStoringCount((count) => count - 1));
    },
  };

  const goToPage = (page: number) => {
    typing.end();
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
    typing.end();
    sheet.root.removeBlankRows(plan.pages.flat());
    const final = withSheet({ ...work, refused: {} });
    const firstInvalidPage = plan.pages.findIndex(
      (fields) => faultsOf(final.sheet.root, fields, language).length > 0,
    );
    if (firstInvalidPage < 0) {
      setState(final);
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
            disabled={isStoring}
            data={visiblePages.map((index, position) => ({
              value: `${index}`,
              label: `${position + 1}. ${pageName(index)}`,
            }))}
            onChange={(event) => goToPage(Number(event.target.value))}
          />
        )}
      </Stack>
      <Title order={2}>{pageName(work.page)}</Title>
      {page.descripcion && <Text>{pageText(work.page, page.descripcion)}</Text>}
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
            disabled={step === 0 || isStoring}
            onClick={() => goToPage(visiblePages[step - 1]!)}
          >
            {commonText("previous")}
          </Button>
          {step < visiblePages.length - 1 ? (
            <Button size="lg" px="xs" disabled={isStoring} onClick={next}>
              {commonText("next")}
            </Button>
          ) : (
            <ActionButton size="lg" px="xs" disabled={isStoring} action={finish}>
              {t("finish")}
            </ActionButton>
          )}
        </Group>
      </Stack>
    </Stack>
  );
}
