// The opt-in loyalty programme: registration, consents, and exporting or erasing one's data.

import { Button, Card, Checkbox, Group, Stack, Text, TextInput, Title } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { type SyntheticEvent, useState } from "react";
import { summary } from "../service/lines";
import { api, type Call, type Schema, send } from "../shared/api";
import { ActionButton } from "../shared/buttons";
import { formatDateTime, formatMoney } from "../shared/format";
import { commonText } from "../shared/i18n";
import { notify, notifyError } from "../shared/notify";
import { Problem } from "../shared/problem";
import { queryClient } from "../shared/queries";
import { saveFile } from "../shared/saveFile";
import { Empty, Loaded, Notice, ProblemNotice } from "../shared/status";
import { useStore } from "../shared/store";
import { useAttempt } from "../shared/useAttempt";
import { filters } from "./filter";
import { t } from "./texts";
import { device, deviceCredentials } from "./visit";

const sendAsDevice = <T,>(call: Call<T>) => send(call, { as: deviceCredentials });

async function change(call: Call): Promise<void> {
  await sendAsDevice(call);
  await queryClient.invalidateQueries({ queryKey: ["customer"] });
}

async function fetchCustomer(): Promise<Schema["CustomerView"] | null> {
  try {
    return await sendAsDevice(api.get("/api/customer/me", {}));
  } catch (error) {
    if (Problem.of(error).code === "not_registered") {
      return null;
    }
    throw error;
  }
}

async function exportData(): Promise<void> {
  const data = await sendAsDevice(api.get("/api/customer/export", {}));
  saveFile(data, "bitacora.json");
}

interface ConsentsProps {
  initial: Schema["Consents"];
  onChange: (consents: Schema["Consents"]) => unknown;
}

function Consents({ initial, onChange }: ConsentsProps) {
  const [consents, setConsents] = useState(initial);
  const set = async (next: Schema["Consents"]) => {
    const previous = consents;
    setConsents(next);
    try {
      await onChange(next);
    } catch (error) {
      setConsents(previous);
      notifyError(error);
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
  const inputProps = (key: "name" | "email" | "phone") => ({
    label: commonText(key),
    value: form[key] ?? "",
    error: problem?.fieldErrors[key],
    onChange: (event: { target: { value: string } }) =>
      setForm({ ...form, [key]: event.target.value || null }),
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
        <TextInput required autoComplete="name" {...inputProps("name")} />
        <TextInput type="email" autoComplete="email" {...inputProps("email")} />
        <TextInput type="tel" autoComplete="tel" {...inputProps("phone")} />
        <Consents initial={{}} onChange={(consents) => setForm({ ...form, consents })} />
        <ProblemNotice problem={problem} shown={["name", "email", "phone"]} />
        <Button type="submit" loading={isBusy}>
          {t("register")}
        </Button>
      </Stack>
    </Card>
  );
}

interface MemberProps {
  customer: Schema["CustomerView"];
  branchId?: string;
}

function Member({ customer: { name, consents, history }, branchId }: MemberProps) {
  const enabled = !!(branchId && consents.personalization);
  const suggested = useQuery({
    queryKey: ["customer", branchId],
    queryFn: () => sendAsDevice(api.get("/api/customer/suggestions", { branch_id: branchId! })),
    enabled,
  }).data;
  return (
    <Card>
      <Stack>
        <Title order={2}>{t("hello", { name: name ?? "" })}</Title>
        <Consents
          initial={consents}
          onChange={(next) => change(api.patch("/api/customer/consents", {}, next))}
        />
        {enabled && !!suggested?.length && (
          <Notice tone="teal">
            {t("suggested", {
              names: suggested
                .map((dish) => `${dish.name} (${formatMoney(dish.price_cents)})`)
                .join(", "),
            })}
          </Notice>
        )}
        {history && <Title order={3}>{t("visits", { n: history.visit_count })}</Title>}
        {history?.visits.slice(0, 10).map((visit) => (
          <Text key={visit.session_id} size="sm">
            <b>{formatDateTime(visit.at)}</b> {summary(visit.items)}
          </Text>
        ))}
      </Stack>
    </Card>
  );
}

async function erase(): Promise<void> {
  await sendAsDevice(api.delete("/api/customer/me", {}));
  device.set(null);
  filters.set({});
  queryClient.removeQueries({ queryKey: ["customer"] });
  notify(t("erased"));
}

export function Loyalty({ branchId }: { branchId?: string }) {
  const storedDevice = useStore(device);
  const [isErasing, setErasing] = useState(false);
  const query = useQuery({
    queryKey: ["customer"],
    queryFn: fetchCustomer,
    enabled: !!storedDevice,
  });
  if (!storedDevice) {
    return <Empty>{t("nothingKept")}</Empty>;
  }
  return (
    <>
      <Loaded query={query}>
        {(customer) =>
          customer?.name ? <Member customer={customer} branchId={branchId} /> : <Register />
        }
      </Loaded>
      <Group grow>
        <ActionButton variant="default" action={exportData}>
          {t("export")}
        </ActionButton>
        <Button variant="default" onClick={() => setErasing(!isErasing)}>
          {t("erase")}
        </Button>
      </Group>
      {isErasing && (
        <Notice
          tone="red"
          action={
            <ActionButton color="red" action={erase}>
              {commonText("confirm")}
            </ActionButton>
          }
        >
          {t("eraseMeans")}
        </Notice>
      )}
    </>
  );
}
