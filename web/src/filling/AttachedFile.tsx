import { Image } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { joinDetails } from "../shared/format";
import { Tag } from "../shared/status";
import { type Announcement, formatSize, type FormFiles, isAnnouncement } from "./files";
import { t } from "./texts";
import { useBlobSource } from "./useBlobSource";

const PICTURE = { mah: "14rem", w: "auto", maw: "100%", radius: "md", fit: "contain" } as const;

interface Props<T> {
  answer: T;
  label: string;
  files: FormFiles;
}

function Picture({ blob, label }: { blob: Blob; label: string }) {
  const source = useBlobSource(blob);
  return <Image ref={source} alt={label} {...PICTURE} />;
}

function AnnouncedFile({ answer, label, files }: Props<Announcement>) {
  const { data } = useQuery({
    queryKey: ["attachment", answer.sha256],
    queryFn: async () => (await files.readAttachment(answer.sha256)) ?? null,
    enabled: /^image\/(png|jpeg|webp|gif)$/.test(answer.media_type),
    staleTime: "static",
    gcTime: 0,
  });
  if (data) {
    return <Picture blob={data} label={label} />;
  }
  return <Tag tone="green">{joinDetails([t("attached"), formatSize(answer.bytes)])}</Tag>;
}

/** An attachment on this device. A signature is a data URL, and so is any file of release 0.1.0. */
export function AttachedFile({ answer, label, files }: Props<unknown>) {
  if (isAnnouncement(answer)) {
    return <AnnouncedFile answer={answer} label={label} files={files} />;
  }
  if (typeof answer === "string" && answer.startsWith("data:image/")) {
    return <Image src={answer} alt={label} {...PICTURE} />;
  }
  return <Tag tone="green">{t("attached")}</Tag>;
}
