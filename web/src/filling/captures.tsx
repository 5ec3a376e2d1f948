// Answers that come from the device itself: a signature, a photo, a file, a place.

import { Button, FileButton, Group, Image, Stack, Text } from "@mantine/core";
import { useEffect, useEffectEvent, useRef, useState } from "react";
import SignaturePad from "signature_pad";
import { ActionButton } from "../shared/buttons";
import { DecimalInput } from "../shared/inputs";
import { Notice, Tag } from "../shared/status";
import { t } from "./texts";

const MAX_PHOTO_SIDE = 1600;
const MAX_FILE_BYTES = 10 * 1024 * 1024;

interface CaptureProps<T> {
  label: string;
  value: T | null;
  onChange: (value: T | null) => void;
}

export function Signature({ label, value, onChange }: CaptureProps<string>) {
  const canvas = useRef<HTMLCanvasElement>(null);
  const pad = useRef<SignaturePad>(null);
  const drawn = useRef<string | null>(null);
  const report = useEffectEvent((image: string) => {
    drawn.current = image;
    onChange(image);
  });
  useEffect(() => {
    const element = canvas.current!;
    element.width = element.offsetWidth;
    element.height = element.offsetHeight;
    const signaturePad = new SignaturePad(element, { backgroundColor: "#fff" });
    pad.current = signaturePad;
    signaturePad.addEventListener("endStroke", () => report(signaturePad.toDataURL()));
    return () => signaturePad.off();
  }, []);
  useEffect(() => {
    if (value === drawn.current) {
      return;
    }
    pad.current!.clear();
    if (value) {
      void pad.current!.fromDataURL(value, { ratio: 1 });
    }
    drawn.current = value;
  }, [value]);
  return (
    <Stack gap="xs" align="flex-start">
      <canvas
        ref={canvas}
        role="img"
        aria-label={`${t("signHere")}: ${label}`}
        style={{
          width: "100%",
          maxWidth: "28rem",
          height: "10rem",
          border: "2px dashed #565e66",
          borderRadius: 8,
        }}
      />
      <Button variant="default" disabled={!value} onClick={() => onChange(null)}>
        {t("clear")}
      </Button>
    </Stack>
  );
}

async function scaledDown(file: File): Promise<string> {
  const photo = await createImageBitmap(file);
  const scale = Math.min(1, MAX_PHOTO_SIDE / Math.max(photo.width, photo.height));
  const canvas = document.createElement("canvas");
  canvas.width = Math.ceil(photo.width * scale);
  canvas.height = Math.ceil(photo.height * scale);
  const context = canvas.getContext("2d")!;
  // JPEG has no transparency, so transparent pixels would turn black.
  context.fillStyle = "#fff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.drawImage(photo, 0, 0, canvas.width, canvas.height);
  photo.close();
  return canvas.toDataURL("image/jpeg", 0.8);
}

function readAsDataUrl(file: File): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result as string);
    reader.onerror = reject;
    reader.readAsDataURL(file);
  });
}

export function Upload({
  label,
  value,
  onChange,
  isPhoto,
  accept,
}: CaptureProps<string> & { isPhoto: boolean; accept?: string }) {
  const [error, setError] = useState<"notAPhoto" | "tooLarge">();
  const reset = useRef<() => void>(null);
  const take = (file: File | null) => {
    if (!file) {
      return;
    }
    const isTooLarge = !isPhoto && file.size > MAX_FILE_BYTES;
    setError(isTooLarge ? "tooLarge" : undefined);
    if (!isTooLarge) {
      const dataUrl = isPhoto ? scaledDown(file) : readAsDataUrl(file);
      dataUrl.then(onChange, () => setError("notAPhoto"));
    }
    reset.current?.();
  };
  return (
    <Stack gap="xs" align="flex-start">
      {value && isPhoto && (
        <Image src={value} alt={label} mah="14rem" w="auto" maw="100%" radius="md" />
      )}
      {value && !isPhoto && <Tag tone="green">{t("attached")}</Tag>}
      {error && <Notice tone="red">{t(error)}</Notice>}
      <Group gap="xs">
        <FileButton
          resetRef={reset}
          accept={isPhoto ? "image/*" : accept}
          onChange={take}
          inputProps={{ "aria-label": label }}
        >
          {(props) => (
            <Button variant="default" {...props}>
              {t(isPhoto ? "takePhoto" : "chooseFile")}
            </Button>
          )}
        </FileButton>
        {value && (
          <Button variant="default" onClick={() => onChange(null)}>
            {t("clear")}
          </Button>
        )}
      </Group>
    </Stack>
  );
}

export type Point = Partial<
  Record<"latitude" | "longitude" | "altitude" | "accuracy", number | null>
>;

export function locate(): Promise<Point> {
  return new Promise((resolve, reject) => {
    const found = ({ coords }: GeolocationPosition) => {
      const { latitude, longitude, altitude, accuracy } = coords;
      resolve({ latitude, longitude, altitude, accuracy });
    };
    navigator.geolocation.getCurrentPosition(found, reject, {
      enableHighAccuracy: true,
      timeout: 60_000,
    });
  });
}

export function LocationInput({ value, onChange }: CaptureProps<Point>) {
  const [hasFailed, setFailed] = useState(false);
  const { latitude, longitude, accuracy } = value ?? {};
  const find = () => {
    setFailed(false);
    return locate().then(onChange, () => setFailed(true));
  };
  return (
    <Stack gap="xs">
      <Group>
        <ActionButton variant="default" action={find}>
          {t("locate")}
        </ActionButton>
        {accuracy != null && <Text>{t("accuracy", { metres: Math.round(accuracy) })}</Text>}
      </Group>
      {hasFailed && <Notice>{t("noLocation")}</Notice>}
      <Group grow align="flex-start">
        <DecimalInput
          label={t("latitude")}
          inputMode="text"
          value={latitude}
          onChange={(latitude) => onChange({ latitude, longitude })}
        />
        <DecimalInput
          label={t("longitude")}
          inputMode="text"
          value={longitude}
          onChange={(longitude) => onChange({ latitude, longitude })}
        />
      </Group>
    </Stack>
  );
}
