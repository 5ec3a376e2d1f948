import { Button, Checkbox, Group, NativeSelect, Stack } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api, type Schema, send } from "../shared/api";
import { toOptions } from "../shared/fields";
import { newId } from "../shared/ids";
import { Counter } from "../shared/inputs";
import { Loaded, Tag } from "../shared/status";
import type { SplitterProps } from "./CheckPanel";
import { Amount } from "./orders";
import { t as orderText } from "./orderTexts";
import { openPaymentDialog } from "./paymentDialogs";
import { t } from "./texts";

function splitRequest(splitMode: string, parts: number, itemIds: string[]): Schema["Split"] {
  if (splitMode === "byDiner") {
    return { by: "diner" };
  }
  if (splitMode === "byItem") {
    return itemIds.length ? { items: [itemIds] } : { parts: 1 };
  }
  return { parts };
}

export function SplitCheck({ check, tableCode, diners }: SplitterProps) {
  const [splitMode, setSplitMode] = useState("equally");
  const [parts, setParts] = useState(2);
  const [itemIds, setItemIds] = useState<string[]>([]);
  const [paid, setPaid] = useState<number[]>([]);
  const split = splitRequest(splitMode, parts, itemIds);
  // Shares are fetched once per dialog, so they do not change as they are paid one by one.
  const [dialogId] = useState(newId);
  const shares = useQuery({
    queryKey: [dialogId, split],
    queryFn: () => send(api.post("/api/billing/check/{id}/split", { id: check.check_id }, split)),
    staleTime: "static",
  });
  return (
    <Stack>
      <fieldset disabled={paid.length > 0} style={{ display: "contents" }}>
        <Group wrap="nowrap">
          <NativeSelect
            flex={1}
            aria-label={t("split")}
            value={splitMode}
            onChange={(event) => setSplitMode(event.target.value)}
            data={toOptions(
              diners.length ? ["equally", "byDiner", "byItem"] : ["equally", "byItem"],
              t,
            )}
          />
          {splitMode === "equally" && <Counter value={parts} min={2} onChange={setParts} />}
        </Group>
        {splitMode === "byItem" && (
          <Checkbox.Group value={itemIds} onChange={setItemIds} aria-label={t("byItem")}>
            {check.items
              .filter((item) => item.remaining_cents)
              .map((item) => (
                <Checkbox
                  key={item.id}
                  my="xs"
                  value={item.id}
                  label={`${item.qty} × ${item.product_name}`}
                />
              ))}
          </Checkbox.Group>
        )}
      </fieldset>
      <Loaded query={shares}>
        {({ shares_cents, diner_ids }) =>
          shares_cents.map((amount_cents, index) => {
            const isChosen = !!split.items && index === 0;
            const diner = diners.find((diner) => diner.id === diner_ids[index]);
            const isRemainder = splitMode === "byItem" && !isChosen;
            const name = diner?.name ?? (isRemainder ? t("theRest") : t("share", { n: index + 1 }));
            const share = {
              amount_cents,
              diner_id: diner_ids[index],
              item_ids: isChosen ? itemIds : [],
            };
            return (
              <Group key={index} wrap="nowrap">
                <div style={{ flex: 1 }}>
                  <Amount label={name} cents={amount_cents} isMain />
                </div>
                {paid.includes(index) ? (
                  <Tag tone="green">{orderText("paid")}</Tag>
                ) : (
                  <Button
                    disabled={!amount_cents}
                    onClick={() =>
                      openPaymentDialog(check, tableCode, share, () => setPaid([...paid, index]))
                    }
                  >
                    {t("pay")}
                  </Button>
                )}
              </Group>
            );
          })
        }
      </Loaded>
    </Stack>
  );
}
