import { Button, FileButton, Stack } from "@mantine/core";
import QrScanner from "qr-scanner";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import { texts } from "./i18n";
import { Notice } from "./status";

const t = texts({
  noCamera: [
    "No se pudo abrir la cámara.",
    "The camera could not be opened.",
    "Não foi possível abrir a câmera.",
  ],
  noCode: [
    "No hay un código en esa foto.",
    "There is no code in that photo.",
    "Não há um código nessa foto.",
  ],
  photo: ["Usar una foto del código", "Use a photo of the code", "Usar uma foto do código"],
});

/** Reads a QR code with the camera, or from a photo. */
export default function Scanner({ onRead }: { onRead: (text: string) => void }) {
  const frame = useRef<HTMLDivElement>(null);
  const [error, setError] = useState<"noCamera" | "noCode">();
  const read = useEffectEvent(onRead);
  useEffect(() => {
    const video = frame.current!.appendChild(document.createElement("video"));
    video.style.width = "100%";
    let last = "";
    const onDecode = ({ data }: QrScanner.ScanResult) => {
      // The camera decodes the same code on every frame.
      if (data === last) {
        return;
      }
      last = data;
      read(data);
    };
    const scanner = new QrScanner(video, onDecode, {});
    scanner.start().catch(() => {
      video.remove();
      setError("noCamera");
    });
    return () => {
      scanner.destroy();
      video.remove();
    };
  }, []);
  const readPhoto = (file: File | null) => {
    if (!file) {
      return;
    }
    QrScanner.scanImage(file, { returnDetailedScanResult: true }).then(
      ({ data }) => onRead(data),
      () => setError("noCode"),
    );
  };
  return (
    <Stack>
      <div ref={frame} />
      {error && <Notice>{t(error)}</Notice>}
      <FileButton accept="image/*" onChange={readPhoto} inputProps={{ "aria-label": t("photo") }}>
        {(props) => (
          <Button variant="default" {...props}>
            {t("photo")}
          </Button>
        )}
      </FileButton>
    </Stack>
  );
}
