import { Button, Card, Group, Stack, Text } from "@mantine/core";
import { type ReactNode, useState } from "react";
import { moment } from "./format";
import { texts, word } from "./i18n";
import type { Item, Outbox } from "./outbox";
import { Problem } from "./problem";
import { Act, Tag, type Tone } from "./ui";

const t = texts({
  waiting: ["En espera", "Waiting", "Em espera"],
  held: ["Sin confirmar", "Not confirmed", "Sem confirmação"],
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
const TONES: Record<Item["state"], Tone> = { waiting: "yellow", held: "orange", sent: "green", refused: "red" };

/** A command with its state and actions. `children` are the app's own actions for correcting it. */
export function OutboxCard<N>({ outbox, item, children }: { outbox: Outbox<N>; item: Item<N>; children?: ReactNode }) {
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
              {moment(item.savedAt)}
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
              <Act variant={children ? "default" : "filled"} on={() => outbox.resend([item])}>
                {item.state === "held" ? t("send") : word("retry")}
              </Act>
            )}
            {isStuck && !isDiscarding && (
              <Button variant="default" onClick={() => setDiscarding(true)}>
                {word("discard")}
              </Button>
            )}
            {isStuck && isDiscarding && (
              <Act color="red" on={() => outbox.discard([item])}>
                {t("sure")}
              </Act>
            )}
          </Group>
        )}
      </Stack>
    </Card>
  );
}
