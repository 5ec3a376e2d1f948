import { Anchor, Card, Center, Group, Stack, Text, Title } from "@mantine/core";
import {
  IconClipboardText,
  IconLayoutDashboard,
  IconReceipt,
  IconToolsKitchen2,
} from "@tabler/icons-react";
import { texts } from "../shared/i18n";
import { Logo, PRODUCT } from "../shared/Logo";
import { Preferences } from "../shared/Preferences";
import { startApp } from "../shared/start";

const t = texts({
  console: ["Consola", "Console", "Console"],
  consoleIs: [
    "Gerencia, cocina, formularios y auditoría",
    "Management, kitchen, forms and audit",
    "Gerência, cozinha, formulários e auditoria",
  ],
  waiter: ["Salón", "Waiter", "Salão"],
  waiterIs: [
    "Mesas, pedidos y cobros",
    "Tables, orders and payments",
    "Mesas, pedidos e pagamentos",
  ],
  menu: ["Carta", "Menu", "Cardápio"],
  menuIs: ["Para pedir desde la mesa", "For ordering from the table", "Para pedir da mesa"],
  field: ["Campo", "Field", "Campo"],
  fieldIs: [
    "Formularios que funcionan sin señal",
    "Forms that work with no signal",
    "Formulários que funcionam sem sinal",
  ],
  api: ["Documentación de la API", "API documentation", "Documentação da API"],
});
const APPS = [
  ["console", IconLayoutDashboard],
  ["waiter", IconReceipt],
  ["menu", IconToolsKitchen2],
  ["field", IconClipboardText],
] as const;

function Home() {
  return (
    <Center component="main" mih="100dvh" p="md">
      <Stack w="28rem" maw="100%">
        <Group>
          <Logo side={48} />
          <Title>{PRODUCT}</Title>
        </Group>
        {APPS.map(([app, Glyph]) => (
          <Card key={app} component="a" href={`/${app}/`}>
            <Group wrap="nowrap">
              <Glyph size="2rem" color="var(--mantine-color-anchor)" />
              <div>
                <Text fw={600}>{t(app)}</Text>
                <Text size="sm" c="dimmed">
                  {t(`${app}Is`)}
                </Text>
              </div>
            </Group>
          </Card>
        ))}
        <Group justify="space-between">
          <Anchor href="/docs/">{t("api")}</Anchor>
          <Preferences />
        </Group>
      </Stack>
    </Center>
  );
}

startApp(Home, { isPhone: false });
