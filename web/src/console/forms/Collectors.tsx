import { api } from "../../shared/api";
import { moment } from "../../shared/format";
import { word } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Tag } from "../../shared/ui";
import { List, nameOf, Page, Panel } from "../parts";
import { fullName, LoginCodeButton } from "../setup/Staff";
import { title } from "../titles";
import { t } from "./texts";

const TONES = { done: "green", due: "yellow", overdue: "red" } as const;

export function Collectors() {
  const [staff, people] = [useGet(api.get("/api/admin/staff", {})), useGet(api.get("/forms/people", {})).data];
  const collectors = staff.data?.filter(
    (it) => it.is_active && it.branch_roles.some((grant) => grant.role === "COLLECTOR"),
  );
  const who = (it: { user_id: string }) => nameOf(people, it.user_id);
  return (
    <Page title={title("collectors")}>
      <List
        rows={{ ...staff, data: collectors }}
        searchIn={(it) => [fullName(it)]}
        columns={[
          [word("name"), fullName],
          [word("email"), (it) => it.email ?? it.nombre_usuario],
        ]}
        actions={(it) => <LoginCodeButton member={it} />}
      />
      <Panel title={t("duties")}>
        <List
          rows={useGet(api.get("/forms/due/all", {}))}
          searchIn={(it) => [who(it), it.nombre]}
          columns={[
            [word("name"), who],
            [t("form"), (it) => it.nombre],
            [word("to"), (it) => moment(it.due_at)],
            [word("status"), (it) => <Tag tone={TONES[it.status]}>{t(it.status)}</Tag>],
          ]}
        />
      </Panel>
      <Panel title={t("devices")}>
        <List
          rows={useGet(api.get("/forms/devices", {}))}
          searchIn={(it) => [who(it)]}
          columns={[
            [word("name"), who],
            [t("lastSeen"), (it) => moment(it.seen_at)],
            [t("outdated"), (it) => it.outdated_form_ids.length, "right"],
          ]}
        />
      </Panel>
    </Page>
  );
}
