import { Checkbox, Text } from "@mantine/core";
import { useState } from "react";
import { today } from "../../service/branch";
import type { Branch } from "../../service/Tables";
import { api, type Call, type Schema } from "../../shared/api";
import { useAttempt, useRun } from "../../shared/commands";
import { addDays } from "../../shared/format";
import { texts } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Act, Loaded, Refused } from "../../shared/ui";
import { DayChoice, type Column, List, Page } from "../parts";
import { title } from "../titles";
import { fullName, type Member } from "./Staff";
import { role } from "./texts";

const t = texts({
  copy: ["Copiar del día anterior", "Copy the day before", "Copiar do dia anterior"],
  rule: [
    "Donde hay sectores, un mesero necesita al menos uno para trabajar ese día.",
    "Where there are sectors, a waiter needs at least one to work that day.",
    "Onde há setores, um garçom precisa de pelo menos um para trabalhar no dia.",
  ],
  nobody: ["Esta sucursal no tiene meseros.", "This branch has no waiters.", "Esta filial não tem garçons."],
});

export function Assignments({ branch }: { branch: Branch }) {
  const [[date, setDate], run, branch_id] = [useState(() => today(branch)), useRun(), branch.id];
  const [staff, sectors] = [
    useGet(api.get("/api/admin/staff", {})),
    useGet(api.get("/api/admin/sectors", { branch_id })),
  ];
  const roster = useGet(api.get("/api/admin/assignments", { branch_id, date }));
  const { isBusy, problem, attempt } = useAttempt();
  const waiters = staff.data?.filter(
    (it) => it.is_active && it.branch_roles.some((grant) => grant.role === "WAITER" && grant.branch_id === branch_id),
  );
  const change = (call: Call) => attempt(() => run(call).then(() => roster.refetch()));

  const box = (assignments: Schema["Assignment"][], waiter: Member, sector: Schema["Sector"]) => {
    const others = assignments.filter((it) => it.waiter_id !== waiter.id || it.sector_id !== sector.id);
    const isSet = others.length < assignments.length;
    const next = (isSet ? others : [...others, { waiter_id: waiter.id, sector_id: sector.id! }]).filter(
      (it) => waiters?.some(({ id }) => id === it.waiter_id) && sectors.data?.some(({ id }) => id === it.sector_id),
    );
    return (
      <Checkbox
        aria-label={`${fullName(waiter)}: ${sector.name}`}
        checked={isSet}
        onChange={() => isBusy || change(api.put("/api/admin/assignments", {}, { branch_id, date, assignments: next }))}
      />
    );
  };
  const tools = (
    <>
      <DayChoice day={date} onChange={setDate} />
      <Act
        variant="default"
        on={() => change(api.post("/api/admin/assignments/copy", {}, { branch_id, from: addDays(date, -1), to: date }))}
      >
        {t("copy")}
      </Act>
    </>
  );
  return (
    <Page title={title("assignments")} tools={tools}>
      <Text c="dimmed">{t("rule")}</Text>
      <Refused problem={problem} />
      <Loaded query={roster}>
        {({ assignments }) => (
          <List
            rows={{ ...staff, data: waiters }}
            empty={t("nobody")}
            searchIn={(it) => [fullName(it)]}
            columns={[
              [role("WAITER"), fullName],
              ...(sectors.data ?? []).map((sector): Column<Member> => [
                sector.name,
                (waiter) => box(assignments, waiter, sector),
              ]),
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
