// A form built from a list of fields. Server errors appear beside their fields, and the input is
// kept.

import { Button, Group, Stack } from "@mantine/core";
import { useForm } from "@mantine/form";
import type { ReactNode, SubmitEvent } from "react";
import { type Run, useRun } from "./commands";
import type { Field, Values } from "./fields";
import { Inputs } from "./FormInputs";
import { commonText } from "./i18n";
import { ProblemNotice } from "./status";
import { useAttempt } from "./useAttempt";

/** Whether one of the fields displays the error at this path. */
function hasInputFor(fields: Field[], path: string): boolean {
  return fields.some((field) => {
    if (path === field.name) {
      return true;
    }
    if (!path.startsWith(`${field.name}.`)) {
      return false;
    }
    if (!field.fields) {
      return true;
    }
    const pathInRow = path.slice(field.name.length + 1).replace(/^\d+\./, "");
    return hasInputFor(field.fields, pathInRow);
  });
}

export interface FormOptions<V> {
  fields?: Field[];
  initial?: Partial<V>;
  /** Shown above the fields. */
  body?: ReactNode;
  submit?: string;
  isDangerous?: boolean;
  onSubmit: (values: V, run: Run) => unknown;
}

export function Form<V>({
  fields = [],
  initial,
  body,
  submit,
  isDangerous,
  onSubmit,
  onDone,
  onCancel,
}: FormOptions<V> & { onDone?: () => void; onCancel?: () => void }) {
  const form = useForm<Values>({ initialValues: { ...initial } });
  const run = useRun();
  const { isBusy, problem, attempt } = useAttempt();
  const errors = problem?.fieldErrors ?? {};
  const shownPaths = Object.keys(errors).filter((path) => hasInputFor(fields, path));

  const handleSubmit = async (event: SubmitEvent) => {
    event.preventDefault();
    event.stopPropagation();
    const succeeded = await attempt(() => onSubmit(form.values as V, run));
    if (succeeded) {
      onDone?.();
    }
  };

  return (
    <form onSubmit={handleSubmit}>
      <Stack>
        {body}
        <Inputs fields={fields} form={form} within="" errors={errors} />
        <Stack className="foot" gap="xs">
          <ProblemNotice problem={problem} shown={shownPaths} />
          <Group justify="flex-end">
            {onCancel && (
              <Button variant="default" onClick={onCancel}>
                {commonText("back")}
              </Button>
            )}
            <Button type="submit" loading={isBusy} color={isDangerous ? "red" : undefined}>
              {submit ?? commonText("save")}
            </Button>
          </Group>
        </Stack>
      </Stack>
    </form>
  );
}
