import type { Branch } from "../../service/branch";
import { SessionCheck } from "../../service/check/SessionCheck";
import { t } from "../../service/texts";
import { api } from "../../shared/api";
import { useGet } from "../../shared/queries";
import { SidePanel } from "../../shared/SidePanel";
import { Loaded } from "../../shared/status";

interface Props {
  branch: Branch;
  sessionId: string;
  onClose: () => void;
}

/** Any party's check, open or closed, away from the live floor. */
export function CheckSidePanel({ branch, sessionId, onClose }: Props) {
  const query = useGet(api.get("/api/waiter/sessions/{id}", { id: sessionId }));
  const title = query.data ? t("table", { code: query.data.table_code }) : t("check");
  return (
    <SidePanel title={title} onClose={onClose}>
      <Loaded query={query}>
        {(session) => <SessionCheck branch={branch} session={session} />}
      </Loaded>
    </SidePanel>
  );
}
