// Entries as they arrive.

import { Button, NativeSelect, Text, TextInput } from "@mantine/core";
import { useThrottledCallback } from "@mantine/hooks";
import { useState } from "react";
import { api, type Schema } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { type Option, toOptions } from "../../shared/fields";
import { formatDateTime } from "../../shared/format";
import { commonText } from "../../shared/i18n";
import { useLive } from "../../shared/live";
import { refetch, useGet } from "../../shared/queries";
import { SidePanel } from "../../shared/SidePanel";
import { ConnectionNotice } from "../../shared/status";
import { Page } from "../layout";
import { List, useCursor } from "../List";
import { title } from "../titles";
import { nameOf } from "../values";
import { Entry, EntryTags } from "./Entry";
import { exportEntries } from "./exportEntries";
import { t } from "./texts";

/** The socket only says when to read the list again. */
const keepNothing = () => undefined;
const answerSummary = ({ answers }: Schema["EntryView"]) =>
  Object.values(answers)
    .filter((answer) => typeof answer === "string" || typeof answer === "number")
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
  const [opened, setOpened] = useState<Schema["EntryView"]>();
  const { cursor, pager, limit } = useCursor<string>(filters);
  const page = useGet(api.get("/forms/entries", { ...filters, limit, after: cursor }));
  const forms = useGet(api.get("/forms", {})).data ?? [];
  const people = useGet(api.get("/forms/people", {})).data ?? [];
  const refetchForms = useThrottledCallback(() => refetch("/forms"), 500);
  const view = useLive("forms", keepNothing, { onMessage: refetchForms });
  const formOf = (id: string) => forms.find((form) => form.id_formulario === id);
  const selectedForm = formOf(filters.form_id);
  const formOptions = forms.map((form) => ({ value: form.id_formulario, label: form.nombre }));
  const authorOptions = people.map((person) => ({ value: person.id, label: person.name }));
  const bind = (key: keyof typeof filters) => ({
    value: filters[key],
    onChange: (event: { target: { value: string } }) =>
      setFilters({ ...filters, [key]: event.target.value }),
  });
  const choice = (key: keyof typeof filters, label: string, data: Option[]) => (
    <NativeSelect
      label={label}
      data={[{ value: "", label: commonText("all") }, ...data]}
      {...bind(key)}
    />
  );

  return (
    <Page
      title={title("entries")}
      tools={
        selectedForm && (
          <ActionButton variant="default" action={() => exportEntries(selectedForm)}>
            {t("export")}
          </ActionButton>
        )
      }
    >
      <ConnectionNotice view={view} />
      <div className="tiles">
        {choice("form_id", t("form"), formOptions)}
        {choice("author_id", t("author"), authorOptions)}
        {choice(
          "review",
          commonText("status"),
          toOptions(["unreviewed", "approved", "rejected"], t),
        )}
        <TextInput type="date" label={commonText("from")} {...bind("from")} />
        <TextInput type="date" label={commonText("to")} {...bind("to")} />
      </div>
      <List
        rows={{ ...page, data: page.data?.entries }}
        columns={[
          [
            t("form"),
            (entry) => (
              <>
                <Text size="sm" fw={550}>
                  {formOf(entry.form_id)?.nombre}
                </Text>
                <Text size="xs" c="dimmed" lineClamp={1} maw="28rem">
                  {answerSummary(entry)}
                </Text>
              </>
            ),
          ],
          [t("author"), (entry) => nameOf(people, entry.author_id)],
          [t("filledAt"), (entry) => formatDateTime(entry.filled_at ?? entry.created_at)],
          [commonText("status"), (entry) => <EntryTags entry={entry} />],
        ]}
        actions={(entry) => (
          <Button size="xs" variant="subtle" onClick={() => setOpened(entry)}>
            {t("view")}
          </Button>
        )}
      />
      {pager(page.data?.next)}
      {opened && (
        <SidePanel
          title={formOf(opened.form_id)?.nombre}
          size="42rem"
          onClose={() => setOpened(undefined)}
        >
          <Entry id={opened.id} people={people} />
        </SidePanel>
      )}
    </Page>
  );
}
