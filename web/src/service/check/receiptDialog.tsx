import { Button, Center, Stack } from "@mantine/core";
import type { Call, Schema } from "../../shared/api";
import type { Run } from "../../shared/commands";
import { openDialog } from "../../shared/dialogs";
import { commonText } from "../../shared/i18n";
import { Printout } from "../../shared/Printout";
import { ReceiptSlip, receiptTitle } from "./ReceiptSlip";

export function openReceiptDialog(receipt: Schema["Receipt"]) {
  openDialog(receiptTitle(receipt), () => (
    <Stack>
      <Center>
        <ReceiptSlip receipt={receipt} />
      </Center>
      <Button onClick={() => print()}>{commonText("print")}</Button>
      <Printout>
        <ReceiptSlip receipt={receipt} />
      </Printout>
    </Stack>
  ));
}

/** It does not wait in the outbox, because only the server can give the document its number. */
export async function issueAndShow(call: Call<Schema["Receipt"]>, run: Run) {
  const receipt = await run(call);
  if (receipt) {
    openReceiptDialog(receipt);
  }
}
