import { Button, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { api, type Schema, send } from "../../shared/api";
import { formatMoney } from "../../shared/format";
import { commonText, texts } from "../../shared/i18n";
import { Page } from "../layout";
import { List } from "../List";
import { title } from "../titles";
import { confirmIrreversible } from "./confirmIrreversible";

const t = texts({
  consents: [
    "Solo se ve lo que cada cliente permitió.",
    "Only what each customer has consented to is shown.",
    "Só aparece o que cada cliente permitiu.",
  ],
  visits: ["Visitas", "Visits", "Visitas"],
  spent: ["Consumo", "Spent", "Consumo"],
  erase: ["Borrar sus datos", "Erase their data", "Apagar os dados"],
});

async function fetchAllCustomers(): Promise<Schema["CustomerView"][]> {
  const customers: Schema["CustomerView"][] = [];
  while (true) {
    const after = customers.at(-1)?.customer_id;
    const page = await send(api.get("/api/admin/customers", { after }));
    if (!page.length) {
      return customers;
    }
    customers.push(...page);
  }
}

function totalSpent(customer: Schema["CustomerView"]): string {
  const byCurrency = Object.entries(customer.history?.spent_cents ?? {});
  return byCurrency.map(([currency, cents]) => formatMoney(cents, currency)).join(" + ");
}

function eraseCustomer({ name, customer_id }: Schema["CustomerView"]): void {
  const call = api.post("/api/admin/erasures", {}, { person_id: customer_id });
  confirmIrreversible(`${t("erase")}: ${name ?? ""}`, (_, run) => run(call));
}

export function Customers() {
  const customers = useQuery({ queryKey: ["customers"], queryFn: fetchAllCustomers });
  return (
    <Page title={title("customers")}>
      <Text c="dimmed">{t("consents")}</Text>
      <List
        rows={customers}
        searchIn={(customer) => [customer.name, customer.email, customer.phone]}
        columns={[
          [commonText("name"), (customer) => customer.name],
          [commonText("email"), (customer) => customer.email],
          [commonText("phone"), (customer) => customer.phone],
          [t("visits"), (customer) => customer.history?.visit_count, "right"],
          [t("spent"), totalSpent, "right"],
        ]}
        actions={(customer) => (
          <Button size="xs" variant="subtle" onClick={() => eraseCustomer(customer)}>
            {t("erase")}
          </Button>
        )}
      />
    </Page>
  );
}
