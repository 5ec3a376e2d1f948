import { Checkbox, Text } from "@mantine/core";
import { useState } from "react";
import { type Branch, today } from "../../service/branch";
import { api, type Call, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useRun } from "../../shared/commands";
import { addDays } from "../../shared/format";
import { texts } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded, ProblemNotice } from "../../shared/status";
import { useAttempt } from "../../shared/useAttempt";
import { DayInput } from "../inputs";
import { Page } from "../layout";
import { type Column, List } from "../List";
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
  nobody: [
    "Esta sucursal no tiene meseros.",
    "This branch has no waiters.",
    "Esta filial não tem garçons.",
  ],
});

export function Assignments({ branch }: { branch: Branch }) {
  const [date, setDate] = useState(() => today(branch));
  const run = useRun();
  const branch_id = branch.id;
  const staff = useGet(api.get("/api/admin/staff", {}));
  const sectors = useGet(api.get("/api/admin/sectors", { branch_id }));
  const roster = useGet(api.get("/api/admin/assignments", { branch_id, date }));
  const { isBusy, problem, attempt } = useAttempt();
  const waiters = staff.data?.filter(
    (member) =>
      member.is_active &&
      member.branch_roles.some((grant) => grant.role === "WAITER" && grant.branch_id === branch_id),
  );
  const change = (call: Call) => attempt(() => run(call).then(() => roster.refetch()));

  const isCurrent = ({ waiter_id, sector_id }: Schema["Assignment"]) =>
    waiters?.some(({ id }) => id === waiter_id) && sectors.data?.some(({ id }) => id === sector_id);
  const copyPreviousDay = () => {
    const from = addDays(date, -1);
    return change(api.post("/api/admin/assignments/copy", {}, { branch_id, from, to: date }));
  };

  const checkbox = (
    assignments: Schema["Assignment"][],
    waiter: Member,
    sector: Schema["Sector"],
  ) => {
    const others = assignments.filter(
      (assignment) => assignment.waiter_id !== waiter.id || assignment.sector_id !== sector.id,
    );
    const isSet = others.length < assignments.length;
    const toggle = () => {
      if (isBusy) {
        return;
      }
      const toggled = isSet ? others : [...others, { waiter_id: waiter.id, sector_id: sector.id! }];
      const next = toggled.filter(isCurrent);
      void change(api.put("/api/admin/assignments", {}, { branch_id, date, assignments: next }));
    };
    return (
      <Checkbox
        aria-label={`${fullName(waiter)}: ${sector.name}`}
        checked={isSet}
        onChange={toggle}
      />
    );
  };
  const tools = (
    <>
      <DayInput day={date} onChange={setDate} />
      <ActionButton variant="default" action={copyPreviousDay}>
        {t("copy")}
      </ActionButton>
    </>
  );
  return (
    <Page title={title("assignments")} tools={tools}>
      <Text c="dimmed">{t("rule")}</Text>
      <ProblemNotice problem={problem} />
      <Loaded query={roster}>
        {({ assignments }) => (
          <List
            rows={{ ...staff, data: waiters }}
            empty={t("nobody")}
            searchIn={(member) => [fullName(member)]}
            columns={[
              [role("WAITER"), fullName],
              ...(sectors.data ?? []).map((sector): Column<Member> => [
                sector.name,
                (waiter) => checkbox(assignments, waiter, sector),
              ]),
            ]}
          />
        )}
      </Loaded>
    </Page>
  );
}
