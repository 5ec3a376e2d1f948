// The tenant's settings: its time zone, its payment account and its API keys.

import { Button, Card, Stack, Text } from "@mantine/core";
import { t as orderText } from "../../service/orderTexts";
import { api, type Schema } from "../../shared/api";
import { openDialog, openFormDialog } from "../../shared/dialogs";
import { Form } from "../../shared/Form";
import { formatDateTime } from "../../shared/format";
import { commonText, texts } from "../../shared/i18n";
import { notify } from "../../shared/notify";
import { useGet } from "../../shared/queries";
import { Loaded, Tag } from "../../shared/status";
import { JsonView } from "../JsonView";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { confirmIrreversible } from "./confirmIrreversible";
import { timezoneField } from "./fields";

const t = texts({
  formsZone: [
    "Zona horaria de los formularios",
    "Time zone for forms",
    "Fuso horário dos formulários",
  ],
  ownAccount: [
    "Los pagos van a tu propia cuenta.",
    "Payments go to your own account.",
    "Os pagamentos vão para a sua conta.",
  ],
  sharedAccount: [
    "Los pagos van a la cuenta de este servidor.",
    "Payments go to this server's account.",
    "Os pagamentos vão para a conta deste servidor.",
  ],
  noAccount: [
    "Sin cuenta, nadie puede pagar en línea.",
    "With no account, nobody can pay online.",
    "Sem conta, ninguém pode pagar online.",
  ],
  currencies: [
    "Solo cobran en línea las sucursales que usan la moneda del país de la cuenta: ARS, BRL, CLP, COP, MXN, PEN o UYU.",
    "Only branches that use the currency of the account's country take online payments: ARS, BRL, CLP, COP, MXN, PEN or UYU.",
    "Só recebem online as filiais que usam a moeda do país da conta: ARS, BRL, CLP, COP, MXN, PEN ou UYU.",
  ],
  connect: ["Conectar una cuenta", "Connect an account", "Conectar uma conta"],
  disconnect: ["Desconectar", "Disconnect", "Desconectar"],
  oldAccount: [
    "Los pagos de la cuenta anterior ya no se siguen ni se reembolsan desde aquí.",
    "Payments in the old account are no longer followed or refunded from here.",
    "Os pagamentos da conta anterior deixam de ser acompanhados e reembolsados daqui.",
  ],
  webhook: [
    "Registra esta URL de webhook en tu aplicación de Mercado Pago:",
    "Enter this webhook URL in your Mercado Pago application:",
    "Cadastre esta URL de webhook na sua aplicação do Mercado Pago:",
  ],
  secret: ["Clave secreta del webhook", "The webhook's secret", "Chave secreta do webhook"],
  keys: ["Claves de API", "API keys", "Chaves de API"],
  once: [
    "Cópiala ahora. No se mostrará otra vez.",
    "Copy it now. It will not be shown again.",
    "Copie agora. Ela não será mostrada de novo.",
  ],
  revoke: ["Revocar", "Revoke", "Revogar"],
  revoked: ["Revocada", "Revoked", "Revogada"],
});

function revokeKey(id: string, name: string): void {
  const call = api.delete("/api/admin/api-keys/{id}", { id });
  confirmIrreversible(`${t("revoke")}: ${name}`, (_, run) => run(call));
}

const issueKey = () =>
  openFormDialog<Schema["NewApiKey"]>(t("keys"), {
    fields: [{ name: "name", label: commonText("name"), required: true }],
    onSubmit: async (values, run) => {
      const issued = await run(api.post("/api/admin/api-keys", {}, values));
      openDialog(values.name, () => (
        <Stack>
          <Text>{t("once")}</Text>
          <JsonView value={issued?.key} />
        </Stack>
      ));
    },
  });

function accountStatus(isOwn: boolean, isConfigured: boolean): string {
  if (isOwn) {
    return t("ownAccount");
  }
  return isConfigured ? t("sharedAccount") : t("noAccount");
}

function PaymentAccount({ is_own, is_configured, webhook_url }: Schema["AccountInUse"]) {
  const path = "/api/admin/payment-account";
  const connect = () =>
    openFormDialog<Schema["PaymentAccount"]>(t("connect"), {
      body: (
        <>
          <Text>
            {is_configured && t("oldAccount")} {t("webhook")}
          </Text>
          <JsonView value={webhook_url} />
        </>
      ),
      fields: [
        { name: "access_token", label: "Access token", kind: "password", required: true },
        { name: "webhook_secret", label: t("secret"), kind: "password", required: true },
      ],
      onSubmit: (values, run) => run(api.put(path, {}, values)),
    });
  const disconnect = () =>
    openFormDialog(t("disconnect"), {
      body: <Text>{t("oldAccount")}</Text>,
      submit: commonText("confirm"),
      isDangerous: true,
      onSubmit: (_, run) => run(api.delete(path, {})),
    });
  const tools = (
    <>
      {is_own && (
        <Button variant="default" onClick={disconnect}>
          {t("disconnect")}
        </Button>
      )}
      <Button variant="default" onClick={connect}>
        {t("connect")}
      </Button>
    </>
  );
  return (
    <Panel title={orderText("MERCADO_PAGO")} tools={tools}>
      <Card>
        <Text>{accountStatus(is_own, is_configured)}</Text>
        <Text c="dimmed">{t("currencies")}</Text>
      </Card>
    </Panel>
  );
}

function ApiKeys() {
  const keys = useGet(api.get("/api/admin/api-keys", {}));
  return (
    <Panel
      title={t("keys")}
      tools={
        <Button variant="default" onClick={issueKey}>
          {commonText("add")}
        </Button>
      }
    >
      <List
        rows={keys}
        columns={[
          [commonText("name"), (apiKey) => apiKey.name],
          [commonText("date"), (apiKey) => formatDateTime(apiKey.issued_at)],
        ]}
        actions={({ id, name, is_revoked }) =>
          is_revoked ? (
            <Tag>{t("revoked")}</Tag>
          ) : (
            <Button size="xs" variant="subtle" onClick={() => revokeKey(id, name)}>
              {t("revoke")}
            </Button>
          )
        }
      />
    </Panel>
  );
}

export function Settings() {
  const tenant = useGet(api.get("/api/admin/tenant", {}));
  const paymentAccount = useGet(api.get("/api/admin/payment-account", {}));
  return (
    <Page title={title("settings")}>
      <Card maw="30rem" pb={0}>
        <Loaded query={tenant}>
          {(tenant) => (
            <Form<Schema["TenantChanges"]>
              fields={[{ ...timezoneField(), label: t("formsZone"), required: false }]}
              initial={{ timezone: tenant.timezone }}
              onSubmit={(values, run) => run(api.patch("/api/admin/tenant", {}, values))}
              onDone={() => notify(commonText("saved"))}
            />
          )}
        </Loaded>
      </Card>
      <Loaded query={paymentAccount}>{(account) => <PaymentAccount {...account} />}</Loaded>
      <ApiKeys />
    </Page>
  );
}
