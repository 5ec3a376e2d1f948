// The list of forms, and the routes to view and edit one.

import { Anchor, Button } from "@mantine/core";
import { IconPlus } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { Link, Route, Switch } from "wouter";
import { api, type Schema, send } from "../../shared/api";
import { formatDateTime } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useGet } from "../../shared/queries";
import { Loaded } from "../../shared/status";
import { Page } from "../layout";
import { List } from "../List";
import { t as setupText } from "../setup/texts";
import { title } from "../titles";
import { blankDraft, Builder, draftOf } from "./Builder";
import { FormPage, FormStatus } from "./FormPage";
import { t } from "./texts";
import { fetchVersion } from "./versions";

function FormList() {
  const forms = useGet(api.get("/forms", {}));
  return (
    <Page
      title={title("forms")}
      tools={
        <Button component={Link} href="/new" leftSection={<IconPlus size="1rem" />}>
          {t("newForm")}
        </Button>
      }
    >
      <List
        rows={forms}
        searchIn={(form) => [form.nombre, form.categoria]}
        columns={[
          [
            commonText("name"),
            (form) => (
              <Anchor component={Link} href={`/${form.id_formulario}`} size="sm" fw={550}>
                {form.nombre}
              </Anchor>
            ),
          ],
          [setupText("category"), (form) => form.categoria],
          [commonText("status"), (form) => <FormStatus form={form} />],
          [
            t("published"),
            (form) =>
              form.versions.length > 0 && formatDateTime(form.versions.at(-1)!.fecha_creacion),
          ],
        ]}
      />
    </Page>
  );
}

/** Opens the builder on the form's saved draft, or else on its latest version. */
function EditForm({ id }: { id: string }) {
  const queryFn = async (): Promise<Schema["Draft"]> => {
    const form = await send(api.get("/forms/{id}", { id }));
    if (form.draft_saved_at) {
      return send(api.get("/forms/{id}/draft", { id }));
    }
    const latest = await fetchVersion(id, form.versions.at(-1)!.id_index_version);
    return draftOf(latest);
  };
  const query = useQuery({ queryKey: ["editing", id], queryFn, staleTime: "static", gcTime: 0 });
  return <Loaded query={query}>{(draft) => <Builder id={id} initial={draft} />}</Loaded>;
}

export function Forms() {
  return (
    <Switch>
      <Route path="/new">
        <Builder initial={blankDraft()} />
      </Route>
      <Route path="/:id/edit">{({ id }) => <EditForm id={id} />}</Route>
      <Route path="/:id">{({ id }) => <FormPage key={id} id={id} />}</Route>
      <Route>
        <FormList />
      </Route>
    </Switch>
  );
}
