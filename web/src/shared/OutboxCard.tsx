import { Button, Card, Group, Stack, Text } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { ActionButton } from "./buttons";
import { formatDateTime } from "./format";
import { commonText, texts } from "./i18n";
import type { Outbox, OutboxItem } from "./outbox";
import { Problem } from "./problem";
import { Tag, type Tone } from "./status";

const t = texts({
  waiting: ["En espera", "Waiting", "Em espera"],
  held: ["Sin confirmar", "Not confirmed", "Sem confirmação"],
  uploading: ["Faltan archivos", "Files to come", "Faltam arquivos"],
  sent: ["Enviado", "Sent", "Enviado"],
  refused: ["Rechazado", "Refused", "Recusado"],
  ask: [
    "No sabemos si llegó. ¿Enviarlo ahora?",
    "It may not have arrived. Send it now?",
    "Talvez não tenha chegado. Enviar agora?",
  ],
  send: ["Enviar ahora", "Send now", "Enviar agora"],
  sure: ["Descartar para siempre", "Discard for good", "Descartar de vez"],
});
const TONES: Record<OutboxItem["state"], Tone> = {
  waiting: "yellow",
  held: "orange",
  uploading: "blue",
  sent: "green",
  refused: "red",
};

interface OutboxCardProps<N> {
  outbox: Outbox<N>;
  item: OutboxItem<N>;
  children?: ReactNode;
}

/** A command with its state and actions. `children` are the app's own actions for correcting it. */
export function OutboxCard<N>({ outbox, item, children }: OutboxCardProps<N>) {
  const [isDiscarding, setDiscarding] = useState(false);
  const problem = item.refusal && new Problem(item.refusal);
  const isStuck = item.state === "refused" || item.state === "held";
  return (
    <Card component="article">
      <Stack gap="xs">
        <Group justify="space-between" wrap="nowrap" align="flex-start">
          <div style={{ minWidth: 0 }}>
            <Text fw={600}>{item.label}</Text>
            <Text size="sm" c="dimmed">
              {formatDateTime(item.savedAt)}
            </Text>
          </div>
          <Tag tone={TONES[item.state]}>{t(item.state)}</Tag>
        </Group>
        {item.state === "held" && <Text>{t("ask")}</Text>}
        {item.state !== "held" && problem && <Text>{problem.summary(5)}</Text>}
        {(children || isStuck) && (
          <Group gap="xs">
            {children}
            {isStuck && (
              <ActionButton
                variant={children ? "default" : "filled"}
                action={() => outbox.resend([item])}
              >
                {item.state === "held" ? t("send") : commonText("retry")}
              </ActionButton>
            )}
            {isStuck && !isDiscarding && (
              <Button variant="default" onClick={() => setDiscarding(true)}>
                {commonText("discard")}
              </Button>
            )}
            {isStuck && isDiscarding && (
              <ActionButton color="red" action={() => outbox.discard([item])}>
                {t("sure")}
              </ActionButton>
            )}
          </Group>
        )}
      </Stack>
    </Card>
  );
}
