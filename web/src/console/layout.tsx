// The layout of a console page: its heading, its panels and its figures.

import { Card, Group, Stack, Text, Title } from "@mantine/core";
import { useDocumentTitle } from "@mantine/hooks";
import type { ReactNode } from "react";
import { PRODUCT } from "../shared/Logo";

interface PageProps {
  title: string;
  tools?: ReactNode;
  children: ReactNode;
}

export function Page({ title, tools, children }: PageProps) {
  useDocumentTitle(`${title} · ${PRODUCT}`);
  return (
    <Stack>
      <Group justify="space-between" mih="2.25rem">
        <Title style={{ overflowWrap: "anywhere" }}>{title}</Title>
        <Group gap="xs">{tools}</Group>
      </Group>
      {children}
    </Stack>
  );
}

interface PanelProps {
  title: string;
  tools?: ReactNode;
  children: ReactNode;
}

export function Panel({ title, tools, children }: PanelProps) {
  return (
    <Stack component="section" gap="xs" miw={0}>
      <Group justify="space-between">
        <Title order={2}>{title}</Title>
        <Group gap="xs">{tools}</Group>
      </Group>
      {children}
    </Stack>
  );
}

export function Figure({ label, children }: { label: string; children: ReactNode }) {
  return (
    <Card py="sm">
      <Text size="sm" c="dimmed">
        {label}
      </Text>
      <Text fz="1.4rem" fw={650}>
        {children}
      </Text>
    </Card>
  );
}
