import { api } from "../../shared/api";
import { formatDateTime } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Tag } from "../../shared/status";
import { Page, Panel } from "../layout";
import { List } from "../List";
import { fullName, LoginCodeButton } from "../setup/Staff";
import { title } from "../titles";
import { nameOf } from "../values";
import { t } from "./texts";

const TONES = { done: "green", due: "yellow", overdue: "red" } as const;

export function Collectors() {
  const staff = useGet(api.get("/api/admin/staff", {}));
  const people = useGet(api.get("/forms/people", {})).data;
  const collectors = staff.data?.filter(
    (member) => member.is_active && member.branch_roles.some((grant) => grant.role === "COLLECTOR"),
  );
  const duties = useGet(api.get("/forms/due/all", {}));
  const devices = useGet(api.get("/forms/devices", {}));
  const userName = (row: { user_id: string }) => nameOf(people, row.user_id);
  return (
    <Page title={title("collectors")}>
      <List
        rows={{ ...staff, data: collectors }}
        searchIn={(member) => [fullName(member)]}
        columns={[
          [commonText("name"), fullName],
          [commonText("email"), (member) => member.email ?? member.nombre_usuario],
        ]}
        actions={(member) => <LoginCodeButton member={member} />}
      />
      <Panel title={t("duties")}>
        <List
          rows={duties}
          searchIn={(duty) => [userName(duty), duty.nombre]}
          columns={[
            [commonText("name"), userName],
            [t("form"), (duty) => duty.nombre],
            [commonText("to"), (duty) => formatDateTime(duty.due_at)],
            [commonText("status"), (duty) => <Tag tone={TONES[duty.status]}>{t(duty.status)}</Tag>],
          ]}
        />
      </Panel>
      <Panel title={t("devices")}>
        <List
          rows={devices}
          searchIn={(device) => [userName(device)]}
          columns={[
            [commonText("name"), userName],
            [t("lastSeen"), (device) => formatDateTime(device.seen_at)],
            [t("outdated"), (device) => device.outdated_form_ids.length, "right"],
          ]}
        />
      </Panel>
    </Page>
  );
}
