// What belongs to the whole tenant: its customers, its time zone, its payment account and its API keys.

import { Button, Card, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { t as order } from "../../service/orders";
import { api, type Schema, send } from "../../shared/api";
import { tell } from "../../shared/commands";
import { ask, Form, show } from "../../shared/dialogs";
import { moment, money } from "../../shared/format";
import { texts, word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded, Tag } from "../../shared/ui";
import { Data, List, Page, Panel } from "../parts";
import { title } from "../titles";
import { timezone } from "./fields";

const t = texts({
  consents: [
    "Solo se ve lo que cada cliente permitió.",
    "Only what each customer has consented to is shown.",
    "Só aparece o que cada cliente permitiu.",
  ],
  visits: ["Visitas", "Visits", "Visitas"],
  spent: ["Consumo", "Spent", "Consumo"],
  erase: ["Borrar sus datos", "Erase their data", "Apagar os dados"],
  forGood: ["No se puede deshacer.", "This cannot be undone.", "Não pode ser desfeito."],
  formsZone: ["Zona horaria de los formularios", "Time zone for forms", "Fuso horário dos formulários"],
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

const confirm = (title: string, onSubmit: Parameters<typeof ask>[1]["onSubmit"]) =>
  ask(title, { body: <Text>{t("forGood")}</Text>, submit: word("confirm"), isDangerous: true, onSubmit });

export function Customers() {
  return (
    <Page title={title("customers")}>
      <Text c="dimmed">{t("consents")}</Text>
      <List
        rows={useAllCustomers()}
        searchIn={(it) => [it.name, it.email, it.phone]}
        columns={[
          [word("name"), (it) => it.name],
          [word("email"), (it) => it.email],
          [word("phone"), (it) => it.phone],
          [t("visits"), (it) => it.history?.visit_count, "right"],
          [
            t("spent"),
            (it) =>
              Object.entries(it.history?.spent_cents ?? {})
                .map(([currency, cents]) => money(cents, currency))
                .join(" + "),
            "right",
          ],
        ]}
        actions={(it) => (
          <Button
            size="xs"
            variant="subtle"
            onClick={() =>
              confirm(`${t("erase")}: ${it.name ?? ""}`, (_, run) =>
                run(api.post("/api/admin/erasures", {}, { person_id: it.customer_id })),
              )
            }
          >
            {t("erase")}
          </Button>
        )}
      />
    </Page>
  );
}

function useAllCustomers() {
  const queryFn = async () => {
    const all: Schema["CustomerView"][] = [];
    for (let page; (page = await send(api.get("/api/admin/customers", { after: all.at(-1)?.customer_id }))).length;)
      all.push(...page);
    return all;
  };
  return useQuery({ queryKey: ["customers"], queryFn });
}

const issueKey = () =>
  ask<Schema["NewApiKey"]>(t("keys"), {
    fields: [{ name: "name", label: word("name"), required: true }],
    onSubmit: async (values, run) => {
      const issued = await run(api.post("/api/admin/api-keys", {}, values));
      show(values.name, () => (
        <Stack>
          <Text>{t("once")}</Text>
          <Data value={issued?.key} />
        </Stack>
      ));
    },
  });

function PaymentAccount({ is_own, is_configured, webhook_url }: Schema["AccountInUse"]) {
  const path = "/api/admin/payment-account";
  const connect = () =>
    ask<Schema["PaymentAccount"]>(t("connect"), {
      body: (
        <>
          <Text>
            {is_configured && t("oldAccount")} {t("webhook")}
          </Text>
          <Data value={webhook_url} />
        </>
      ),
      fields: [
        { name: "access_token", label: "Access token", kind: "password", required: true },
        { name: "webhook_secret", label: t("secret"), kind: "password", required: true },
      ],
      onSubmit: (values, run) => run(api.put(path, {}, values)),
    });
  const disconnect = () =>
    ask(t("disconnect"), {
      body: <Text>{t("oldAccount")}</Text>,
      submit: word("confirm"),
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
    <Panel title={order("MERCADO_PAGO")} tools={tools}>
      <Card>{t(is_own ? "ownAccount" : is_configured ? "sharedAccount" : "noAccount")}</Card>
    </Panel>
  );
}

export function Settings() {
  return (
    <Page title={title("settings")}>
      <Card maw="30rem" pb={0}>
        <Loaded query={useGet(api.get("/api/admin/tenant", {}))}>
          {(tenant) => (
            <Form<Schema["TenantChanges"]>
              fields={[{ ...timezone(), label: t("formsZone"), required: false }]}
              initial={{ timezone: tenant.timezone }}
              onSubmit={(values, run) => run(api.patch("/api/admin/tenant", {}, values))}
              onDone={() => tell(word("saved"))}
            />
          )}
        </Loaded>
      </Card>
      <Loaded query={useGet(api.get("/api/admin/payment-account", {}))}>{(it) => <PaymentAccount {...it} />}</Loaded>
      <Panel
        title={t("keys")}
        tools={
          <Button variant="default" onClick={issueKey}>
            {word("add")}
          </Button>
        }
      >
        <List
          rows={useGet(api.get("/api/admin/api-keys", {}))}
          columns={[
            [word("name"), (it) => it.name],
            [word("date"), (it) => moment(it.issued_at)],
          ]}
          actions={({ id, name, is_revoked }) =>
            is_revoked ? (
              <Tag>{t("revoked")}</Tag>
            ) : (
              <Button
                size="xs"
                variant="subtle"
                onClick={() =>
                  confirm(`${t("revoke")}: ${name}`, (_, run) => run(api.delete("/api/admin/api-keys/{id}", { id })))
                }
              >
                {t("revoke")}
              </Button>
            )
          }
        />
      </Panel>
    </Page>
  );
}
