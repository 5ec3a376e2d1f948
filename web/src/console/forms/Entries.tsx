// Entries as they arrive.

import { Button, NativeSelect, Text, TextInput } from "@mantine/core";
import { useThrottledCallback } from "@mantine/hooks";
import { useState } from "react";
import { api, type Schema } from "../../shared/api";
import { type Option, options } from "../../shared/dialogs";
import { moment } from "../../shared/format";
import { word } from "../../shared/i18n";
import { useLive } from "../../shared/live";
import { refetch, useGet } from "../../shared/queries";
import { Sheet } from "../../shared/Sheet";
import { LinkState } from "../../shared/ui";
import { List, nameOf, Page, useCursor } from "../parts";
import { title } from "../titles";
import { Entry, EntryTags } from "./Entry";
import { exportEntries } from "./Forms";
import { t } from "./texts";

const unchanged = (state: unknown) => state;
const gist = ({ answers }: Schema["EntryView"]) =>
  Object.values(answers)
    .filter((it) => typeof it === "string" || typeof it === "number")
    .slice(0, 4)
    .join(" · ");

export function Entries() {
  const [filters, setFilters] = useState({
    form_id: "",
    author_id: "",
    review: "" as Schema["ReviewStatus"],
    from: "",
    to: "",
  });
  const [opened, open] = useState<Schema["EntryView"]>();
  const { cursor, pager, limit } = useCursor<string>(filters);
  const page = useGet(api.get("/forms/entries", { ...filters, limit, after: cursor }));
  const [forms = [], people = []] = [useGet(api.get("/forms", {})).data, useGet(api.get("/forms/people", {})).data];
  const view = useLive("/ws/forms", unchanged, { onMessage: useThrottledCallback(() => refetch("/forms"), 500) });
  const formOf = (id: string) => forms.find((it) => it.id_formulario === id);
  const bind = (key: keyof typeof filters) => ({
    value: filters[key],
    onChange: (event: { target: { value: string } }) => setFilters({ ...filters, [key]: event.target.value }),
  });
  const choice = (key: keyof typeof filters, label: string, data: Option[]) => (
    <NativeSelect label={label} data={[{ value: "", label: word("all") }, ...data]} {...bind(key)} />
  );

  return (
    <Page
      title={title("entries")}
      tools={
        formOf(filters.form_id) && (
          <Button variant="default" onClick={() => exportEntries(formOf(filters.form_id)!)}>
            {t("export")}
          </Button>
        )
      }
    >
      <LinkState view={view} />
      <div className="tiles">
        {choice(
          "form_id",
          t("form"),
          forms.map((it) => ({ value: it.id_formulario, label: it.nombre })),
        )}
        {choice(
          "author_id",
          t("author"),
          people.map((it) => ({ value: it.id, label: it.name })),
        )}
        {choice("review", word("status"), options(["unreviewed", "approved", "rejected"], t))}
        <TextInput type="date" label={word("from")} {...bind("from")} />
        <TextInput type="date" label={word("to")} {...bind("to")} />
      </div>
      <List
        rows={{ ...page, data: page.data?.entries }}
        columns={[
          [
            t("form"),
            (it) => (
              <>
                <Text size="sm" fw={550}>
                  {formOf(it.form_id)?.nombre}
                </Text>
                <Text size="xs" c="dimmed" lineClamp={1} maw="28rem">
                  {gist(it)}
                </Text>
              </>
            ),
          ],
          [t("author"), (it) => nameOf(people, it.author_id)],
          [t("filledAt"), (it) => moment(it.filled_at ?? it.created_at)],
          [word("status"), (it) => <EntryTags entry={it} />],
        ]}
        actions={(it) => (
          <Button size="xs" variant="subtle" onClick={() => open(it)}>
            {t("view")}
          </Button>
        )}
      />
      {pager(page.data?.next)}
      {opened && (
        <Sheet title={formOf(opened.form_id)?.nombre} size="42rem" onClose={() => open(undefined)}>
          <Entry id={opened.id} people={people} />
        </Sheet>
      )}
    </Page>
  );
}
