// The picture, the sound and the video of a question's, a section's or a choice's label.

import { Button, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { openDialog } from "../shared/dialogs";
import type { MediaNames } from "./display";
import type { FormFiles } from "./files";
import { t } from "./texts";
import { useBlobSource } from "./useBlobSource";

interface FileProps {
  kind: "image" | "audio" | "video";
  name: string;
  label: string;
  files: FormFiles;
}

function Remark({ children }: { children: string }) {
  return (
    <Text span size="sm" c="dimmed">
      {children}
    </Text>
  );
}

function Player({ kind, name, label, blob }: Omit<FileProps, "files"> & { blob: Blob }) {
  const [hasFailed, setFailed] = useState(false);
  const source = useBlobSource(blob);
  const onError = () => setFailed(true);
  if (hasFailed) {
    return <Remark>{t("cannotShow", { name })}</Remark>;
  }
  if (kind === "image") {
    return <img ref={source} className="label-media" alt={label} onError={onError} />;
  }
  const Element = kind;
  return (
    <Element ref={source} className="label-media" aria-label={label} controls onError={onError} />
  );
}

function MediaFile({ files, ...props }: FileProps) {
  const { name } = props;
  const hash = files.version.media?.[name]?.blob;
  const { data, error } = useQuery({
    queryKey: ["label media", hash],
    queryFn: () => files.readMedia(name),
    enabled: !!hash,
    staleTime: "static",
  });
  if (!hash) {
    return <Remark>{t("notUploaded", { name })}</Remark>;
  }
  if (data) {
    return <Player key={hash} {...props} blob={data} />;
  }
  return error && <Remark>{t("notDownloaded", { name })}</Remark>;
}

interface LabelMediaProps {
  media?: MediaNames;
  label: string;
  files: FormFiles;
}

export function LabelMedia({ media = {}, label, files }: LabelMediaProps) {
  const show = (kind: FileProps["kind"], name?: string) =>
    name && <MediaFile kind={kind} name={name} label={label} files={files} />;
  const enlarge = () =>
    openDialog(
      label,
      () => <div className="enlarged">{show("image", media["big-image"])}</div>,
      "xl",
    );
  return (
    <>
      {show("image", media.image)}
      {media["big-image"] && (
        <Button variant="default" w="fit-content" onClick={enlarge}>
          {t("enlarge")}
        </Button>
      )}
      {show("audio", media.audio)}
      {show("video", media.video)}
    </>
  );
}
