import { Button, Stack } from "@mantine/core";
import { useEffect, useEffectEvent, useRef } from "react";
import SignaturePad from "signature_pad";
import type { InputProps } from "./inputProps";
import { t } from "./texts";

export function Signature({ label, value, onChange }: InputProps<string>) {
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
