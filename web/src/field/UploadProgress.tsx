import { Progress, Stack, Text } from "@mantine/core";
import { formatSize } from "../filling/files";
import { sum } from "../shared/format";
import type { OutboxItem } from "../shared/outbox";
import { bytesSent, isComplete } from "../shared/uploads";
import { t } from "./texts";

/** What is still to come of an entry's attachments. */
export function UploadProgress({ item: { uploads = [], position } }: { item: OutboxItem }) {
  const remaining = uploads.filter((upload) => !isComplete(upload));
  if (!remaining.length) {
    return null;
  }
  const all = sum(uploads.map(({ bytes }) => bytes));
  const sent = sum(uploads.map(bytesSent));
  const text = t("filesToSend", { n: remaining.length, size: formatSize(all - sent) });
  return (
    <Stack gap={4} w="100%">
      {position !== undefined && <Text size="sm">{t("answersArrived")}</Text>}
      <Text size="sm">{text}</Text>
      <Progress value={(100 * sent) / all} aria-label={text} />
    </Stack>
  );
}
