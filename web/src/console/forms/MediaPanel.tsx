// The pictures, sounds and videos of a form's labels: which it names, and which have been uploaded.

import { Button, FileButton } from "@mantine/core";
import { IconUpload } from "@tabler/icons-react";
import { useRef, useState } from "react";
import { type DisplayConfig, MEDIA_KINDS } from "../../filling/display";
import { formatSize } from "../../filling/files";
import type { Version } from "../../filling/plan";
import { api, type Schema } from "../../shared/api";
import { useRun } from "../../shared/commands";
import { commonText } from "../../shared/i18n";
import { Problem } from "../../shared/problem";
import { Notice, Tag } from "../../shared/status";
import { ChooseFile } from "../inputs";
import { Panel } from "../layout";
import { List } from "../List";
import { t } from "./texts";

const ACCEPTED = "image/*,audio/*,video/*";

function namedInConfig({ media, translations = {} }: DisplayConfig): string[] {
  const translated = Object.values(translations).map((translation) => translation?.media);
  return [media, ...translated].flatMap((names) => Object.values(names ?? {}));
}

/** A column is called as its kind, or as in `image::French (fr)`. */
function namedInList({ columns, rows }: Schema["Grid"]): string[] {
  const isMedia = columns.map((column) =>
    MEDIA_KINDS.some((kind) => column.split("::")[0] === kind),
  );
  return rows.flatMap((cells) => cells.filter((cell, index) => cell && isMedia[index]));
}

function mediaNames(version: Version): string[] {
  const fields = [...version.paginas, ...version.grupos].flatMap(({ campos }) => campos);
  const sections = Object.values(version.xlsform?.sections ?? {});
  const names = new Set([
    ...[...fields, ...sections].flatMap(({ config }) => namedInConfig(config ?? {})),
    ...Object.values(version.listas).flatMap(namedInList),
    ...Object.keys(version.media ?? {}),
  ]);
  return [...names].sort();
}

export function MediaPanel({ version }: { version: Version }) {
  const run = useRun();
  const reset = useRef<() => void>(null);
  const [failures, setFailures] = useState<string[]>([]);
  const [isUploading, setUploading] = useState(false);
  const names = mediaNames(version);
  if (!names.length) {
    return null;
  }

  const uploadAll = async (files: { name: string; file: File }[]) => {
    const failures: string[] = [];
    setUploading(true);
    for (const { name, file } of files) {
      const call = api.put("/forms/{id}/media/{name}", { id: version.id_formulario, name }, file);
      await run(call).catch((error) => failures.push(`${name}: ${Problem.of(error).summary(3)}`));
    }
    setUploading(false);
    setFailures(failures);
    reset.current?.();
  };
  const uploadByName = (files: File[]) =>
    void uploadAll(files.map((file) => ({ name: file.name, file })));
  const status = (name: string) => {
    const file = version.media?.[name];
    return file ? formatSize(file.bytes) : <Tag tone="red">{t("missing")}</Tag>;
  };

  const tools = (
    <FileButton
      multiple
      resetRef={reset}
      accept={ACCEPTED}
      inputProps={{ "aria-label": t("uploadMedia") }}
      onChange={uploadByName}
    >
      {(props) => (
        <Button
          variant="default"
          loading={isUploading}
          leftSection={<IconUpload size="1rem" />}
          {...props}
        >
          {t("uploadMedia")}
        </Button>
      )}
    </FileButton>
  );
  return (
    <Panel title={t("media")} tools={tools}>
      {failures.map((failure) => (
        <Notice key={failure} tone="red">
          {failure}
        </Notice>
      ))}
      <List
        rows={names}
        searchIn={(name) => [name]}
        columns={[
          [commonText("name"), (name) => name],
          [commonText("status"), status],
        ]}
        actions={(name) => (
          <ChooseFile
            label={t("chooseFile")}
            variant="subtle"
            accept={ACCEPTED}
            onChoose={(file) => void uploadAll([{ name, file }])}
          />
        )}
      />
    </Panel>
  );
}
