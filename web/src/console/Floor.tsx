import type { Branch } from "../service/branch";
import { Tables } from "../service/Tables";
import { useFloor } from "../service/useFloor";
import { MuteButton } from "../shared/Preferences";
import { hasPermission } from "../shared/session";
import { ConnectionNotice, Loading } from "../shared/status";
import { Page } from "./layout";
import { title } from "./titles";

export function Floor({ branch }: { branch: Branch }) {
  const socket = hasPermission("oversee_branch", branch.id) ? "admin" : "waiter";
  const view = useFloor(socket, branch.id);
  return (
    <Page title={title("floor")} tools={<MuteButton />}>
      <ConnectionNotice view={view} />
      {view.state ? (
        <Tables branch={branch} floor={view.state} />
      ) : (
        view.link !== "forbidden" && <Loading />
      )}
    </Page>
  );
}
