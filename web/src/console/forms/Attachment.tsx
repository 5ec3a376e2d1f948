import { Image } from "@mantine/core";
import { useEffect, useState } from "react";
import { api, send } from "../../shared/api";
import { ActionButton } from "../../shared/buttons";
import { useGet } from "../../shared/queries";
import { saveFile } from "../../shared/saveFile";
import { Loaded } from "../../shared/status";
import { t } from "./texts";

interface AttachmentProps {
  id: string;
  blob: string;
  media_type: string;
  label: string;
}

export function Attachment({ id, blob, media_type, label }: AttachmentProps) {
  const isPicture = /^image\/(png|jpeg|webp|gif)$/.test(media_type);
  const call = api.get("/forms/entries/{id}/attachments/{blob}", { id, blob });
  const bytes = useGet(isPicture && call, { staleTime: "static" });
  const [url, setUrl] = useState<string>();
  useEffect(() => {
    if (!bytes.data) {
      return;
    }
    const reader = new FileReader();
    reader.onload = () => setUrl(reader.result as string);
    reader.readAsDataURL(new Blob([bytes.data], { type: media_type }));
  }, [bytes.data, media_type]);
  if (isPicture) {
    return (
      <Loaded query={{ ...bytes, data: url }}>
        {(src) => (
          <Image
            src={src}
            alt={label}
            mah="20rem"
            w="auto"
            maw="100%"
            fit="contain"
            bg="white"
            radius="md"
            style={{ alignSelf: "start" }}
          />
        )}
      </Loaded>
    );
  }

  const download = async () => {
    const content = await send(call);
    const extension = media_type.split("/")[1]?.replace("octet-stream", "bin");
    saveFile(content, `${label}.${extension}`);
  };
  return (
    <ActionButton variant="default" w="fit-content" action={download}>
      {t("download")}
    </ActionButton>
  );
}
