// Components that show a status: tags, notices, and loading, empty or failed content.

import { Center, Group, Loader, Text } from "@mantine/core";
import type { ReactNode } from "react";
import { ActionButton } from "./buttons";
import { commonText } from "./i18n";
import type { View } from "./live";
import { Problem } from "./problem";
import type { Query } from "./queries";

export type Tone = "gray" | "blue" | "teal" | "green" | "yellow" | "orange" | "red" | "violet";

export function Tag({ tone = "gray", children }: { tone?: Tone; children: ReactNode }) {
  return (
    <span className="tag" data-tone={tone}>
      {children}
    </span>
  );
}

interface NoticeProps {
  tone?: Tone;
  children: ReactNode;
  action?: ReactNode;
}

export function Notice({ tone = "yellow", children, action }: NoticeProps) {
  return (
    <Group
      className="notice"
      data-tone={tone}
      role={tone === "red" ? "alert" : "status"}
      justify="space-between"
      gap="xs"
    >
      <div style={{ flex: "1 1 13rem", minWidth: 0 }}>{children}</div>
      {action}
    </Group>
  );
}

interface RefusedProps {
  problem?: Problem;
  shown?: string[];
  action?: ReactNode;
}

/**
 * A problem's message, with the field errors whose paths are not already `shown` beside a field.
 */
export function ProblemNotice({ problem, shown = [], action }: RefusedProps) {
  if (!problem) {
    return null;
  }
  const others = Object.entries(problem.fieldErrors).filter(
    ([path, text]) => !shown.includes(path) && text !== problem.text,
  );
  return (
    <Notice tone="red" action={action}>
      {problem.text}
      {others.slice(0, 20).map(([path, text]) => (
        <Text key={path} size="sm">
          {["file", "body"].includes(path) ? text : `${path}: ${text}`}
        </Text>
      ))}
    </Notice>
  );
}

export function Empty({ children }: { children?: ReactNode }) {
  return (
    <Text c="dimmed" ta="center" py="xl">
      {children ?? commonText("empty")}
    </Text>
  );
}

export function Loading() {
  return (
    <Center py="xl">
      <Loader role="progressbar" aria-label={commonText("loading")} />
    </Center>
  );
}

interface LoadedProps<T> {
  query: Query<T>;
  children: (data: T) => ReactNode;
}

/** Renders a query's data, or a spinner while it loads, or its error with a retry button. */
export function Loaded<T>({ query, children }: LoadedProps<T>) {
  if (query.data !== undefined) {
    return children(query.data);
  }
  if (!query.error) {
    return <Loading />;
  }
  return (
    <ProblemNotice
      problem={Problem.of(query.error)}
      action={
        <ActionButton variant="default" action={query.refetch}>
          {commonText("retry")}
        </ActionButton>
      }
    />
  );
}

export function ConnectionNotice({ view: { link } }: { view: View<unknown> }) {
  if (link === "forbidden") {
    return <ProblemNotice problem={new Problem({ status: 403, code: "forbidden" })} />;
  }
  return link === "reconnecting" && <Notice>{commonText("reconnecting")}</Notice>;
}
