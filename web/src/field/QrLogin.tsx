import { Button } from "@mantine/core";
import { IconQrcode } from "@tabler/icons-react";
import { lazy, Suspense, useState } from "react";
import { api, type Schema } from "../shared/api";
import { Problem } from "../shared/problem";
import { logIn } from "../shared/session";
import { ProblemNotice } from "../shared/status";
import { useAttempt } from "../shared/useAttempt";
import { t } from "./texts";

const Scanner = lazy(() => import("../shared/Scanner"));

function loginCode(text: string): Schema["QrCode"] {
  try {
    const { sid, nonce, sig } = JSON.parse(text) as Schema["QrCode"];
    if (sid && nonce && sig) {
      return { sid, nonce, sig };
    }
  } catch {
    // Some other QR code.
  }
  throw new Problem({ status: 401, code: "invalid_qr_code" });
}

export function QrLogin() {
  const [isScanning, setScanning] = useState(false);
  const { problem, attempt } = useAttempt();
  if (!isScanning) {
    return (
      <Button variant="default" leftSection={<IconQrcode />} onClick={() => setScanning(true)}>
        {t("scan")}
      </Button>
    );
  }
  const logInWith = (text: string) => logIn(api.post("/api/auth/qr-login", {}, loginCode(text)));
  return (
    <Suspense>
      <Scanner onRead={(text) => void attempt(() => logInWith(text))} />
      <ProblemNotice problem={problem} />
    </Suspense>
  );
}
