import { type Branch, Tables } from "../service/Tables";
import { useFloor } from "../service/useFloor";
import { may } from "../shared/session";
import { LinkState, Loading, Mute } from "../shared/ui";
import { Page } from "./parts";
import { title } from "./titles";

export function Floor({ branch }: { branch: Branch }) {
  const view = useFloor(`/ws/${may("oversee_branch", branch.id) ? "admin" : "waiter"}?branch_id=${branch.id}`);
  return (
    <Page title={title("floor")} tools={<Mute />}>
      <LinkState view={view} />
      {view.state ? <Tables branch={branch} floor={view.state} /> : view.link !== "forbidden" && <Loading />}
    </Page>
  );
}
