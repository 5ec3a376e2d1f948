// The opt-in loyalty programme: registration, consents, and exporting or erasing one's data.

import { Button, Card, Checkbox, Group, Stack, Text, TextInput, Title } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { type SyntheticEvent, useState } from "react";
import { summary } from "../service/orders";
import { api, type Call, saveFile, type Schema, send } from "../shared/api";
import { complain, tell, useAttempt } from "../shared/commands";
import { moment, money } from "../shared/format";
import { word } from "../shared/i18n";
import { Problem } from "../shared/problem";
import { queries } from "../shared/queries";
import { useStore } from "../shared/store";
import { Act, Empty, Loaded, Notice, Refused } from "../shared/ui";
import { filters } from "./filter";
import { t } from "./texts";
import { asDevice, device } from "./visit";

const ask = <T,>(call: Call<T>) => send(call, { as: asDevice });

async function change(call: Call): Promise<void> {
  await ask(call);
  await queries.invalidateQueries({ queryKey: ["customer"] });
}

async function fetchCustomer(): Promise<Schema["CustomerView"] | null> {
  try {
    return await ask(api.get("/api/customer/me", {}));
  } catch (error) {
    if (Problem.of(error).code === "not_registered") return null;
    throw error;
  }
}

async function exportData(): Promise<void> {
  const data = await ask(api.get("/api/customer/export", {}));
  saveFile(data, "bitacora.json");
}

function Consents({
  initial,
  onChange,
}: {
  initial: Schema["Consents"];
  onChange: (consents: Schema["Consents"]) => unknown;
}) {
  const [consents, setConsents] = useState(initial);
  const set = async (next: Schema["Consents"]) => {
    const previous = consents;
    setConsents(next);
    try {
      await onChange(next);
    } catch (error) {
      setConsents(previous);
      complain(error);
    }
  };
  return (["personalization", "analytics", "marketing"] as const).map((key) => (
    <Checkbox
      key={key}
      label={t(key)}
      checked={!!consents[key]}
      onChange={(event) => set({ ...consents, [key]: event.target.checked })}
    />
  ));
}

function Register() {
  const [form, setForm] = useState<Schema["Register"]>({ name: device.get()?.name ?? "" });
  const { isBusy, problem, attempt } = useAttempt();
  const box = (key: "name" | "email" | "phone") => ({
    label: word(key),
    value: form[key] ?? "",
    error: problem?.faults[key],
    onChange: (event: { target: { value: string } }) => setForm({ ...form, [key]: event.target.value || null }),
  });
  const submit = (event: SyntheticEvent) => {
    event.preventDefault();
    void attempt(() => change(api.post("/api/customer/register", {}, form)));
  };

  return (
    <Card component="form" onSubmit={submit}>
      <Stack>
        <Title order={2}>{t("loyalty")}</Title>
        <Text>{t("loyaltyMeans")}</Text>
        <TextInput required autoComplete="name" {...box("name")} />
        <TextInput type="email" autoComplete="email" {...box("email")} />
        <TextInput type="tel" autoComplete="tel" {...box("phone")} />
        <Consents initial={{}} onChange={(consents) => setForm({ ...form, consents })} />
        <Refused problem={problem} shown={["name", "email", "phone"]} />
        <Button type="submit" loading={isBusy}>
          {t("register")}
        </Button>
      </Stack>
    </Card>
  );
}

function Member({
  customer: { name, consents, history },
  branchId,
}: {
  customer: Schema["CustomerView"];
  branchId?: string;
}) {
  const enabled = !!(branchId && consents.personalization);
  const suggested = useQuery({
    queryKey: ["customer", branchId],
    queryFn: () => ask(api.get("/api/customer/suggestions", { branch_id: branchId! })),
    enabled,
  }).data;
  return (
    <Card>
      <Stack>
        <Title order={2}>{t("hello", { name: name ?? "" })}</Title>
        <Consents initial={consents} onChange={(next) => change(api.patch("/api/customer/consents", {}, next))} />
        {enabled && !!suggested?.length && (
          <Notice tone="teal">
            {t("suggested", { names: suggested.map((it) => `${it.name} (${money(it.price_cents)})`).join(", ") })}
          </Notice>
        )}
        {history && <Title order={3}>{t("visits", { n: history.visit_count })}</Title>}
        {history?.visits.slice(0, 10).map((it) => (
          <Text key={it.session_id} size="sm">
            <b>{moment(it.at)}</b> {summary(it.items)}
          </Text>
        ))}
      </Stack>
    </Card>
  );
}

async function erase(): Promise<void> {
  await ask(api.delete("/api/customer/me", {}));
  device.set(null);
  filters.set({});
  queries.removeQueries({ queryKey: ["customer"] });
  tell(t("erased"));
}

export function Loyalty({ branchId }: { branchId?: string }) {
  const [known, [isErasing, setErasing]] = [useStore(device), useState(false)];
  const query = useQuery({ queryKey: ["customer"], queryFn: fetchCustomer, enabled: !!known });
  if (!known) return <Empty>{t("nothingKept")}</Empty>;
  return (
    <>
      <Loaded query={query}>
        {(customer) => (customer?.name ? <Member customer={customer} branchId={branchId} /> : <Register />)}
      </Loaded>
      <Group grow>
        <Act variant="default" on={exportData}>
          {t("export")}
        </Act>
        <Button variant="default" onClick={() => setErasing(!isErasing)}>
          {t("erase")}
        </Button>
      </Group>
      {isErasing && (
        <Notice
          tone="red"
          action={
            <Act color="red" on={erase}>
              {word("confirm")}
            </Act>
          }
        >
          {t("eraseMeans")}
        </Notice>
      )}
    </>
  );
}
