import { Button, Group, NativeSelect, Stack, Text } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState } from "react";
import { api, type Schema, send } from "../../shared/api";
import { toOptions } from "../../shared/fields";
import { formatMoney } from "../../shared/format";
import { newId } from "../../shared/ids";
import { Counter, CounterRow } from "../../shared/inputs";
import { Loaded, Tag } from "../../shared/status";
import { t as orderText } from "../orderTexts";
import { t } from "../texts";
import { type CheckContext, openPaymentDialog } from "./paymentDialogs";
import { t as checkText } from "./texts";
import { chosenUnits, dishName, type UnitCounts, unitsIn } from "./units";

function splitRequest(splitMode: string, parts: number, lines: Schema["Units"][]): Schema["Split"] {
  if (splitMode === "byDiner") {
    return { by: "diner" };
  }
  if (splitMode === "byItem") {
    return lines.length ? { lines: [lines] } : { parts: 1 };
  }
  return { parts };
}

interface UnitPickerProps {
  check: Schema["Check"];
  counts: UnitCounts;
  onChange: (counts: UnitCounts) => void;
}

function UnitPicker({ check, counts, onChange }: UnitPickerProps) {
  const unpaid = check.items.filter((line) => line.remaining_cents > 0);
  return unpaid.map((line) => {
    const max = unitsIn(line, line.remaining_cents);
    return (
      <CounterRow
        key={line.id}
        label={dishName(line)}
        hint={checkText("toPay", { n: max, amount: formatMoney(line.remaining_cents) })}
        max={max}
        value={counts[line.id] ?? 0}
        onChange={(count) => onChange({ ...counts, [line.id]: count })}
      />
    );
  });
}

export function SplitCheck(context: CheckContext) {
  const { check } = context;
  const { diners } = context.session;
  const [splitMode, setSplitMode] = useState("equally");
  const [parts, setParts] = useState(2);
  const [counts, setCounts] = useState<UnitCounts>({});
  const [paid, setPaid] = useState<number[]>([]);
  const lines = chosenUnits(counts);
  const split = splitRequest(splitMode, parts, lines);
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
          <UnitPicker check={check} counts={counts} onChange={setCounts} />
        )}
      </fieldset>
      <Loaded query={shares}>
        {({ shares_cents, diner_ids }) =>
          shares_cents.map((amount_cents, index) => {
            const isChosen = !!split.lines && index === 0;
            const diner = diners.find((diner) => diner.id === diner_ids[index]);
            const isRemainder = splitMode === "byItem" && !isChosen;
            const name = diner?.name ?? (isRemainder ? t("theRest") : t("share", { n: index + 1 }));
            const share = {
              amount_cents,
              diner_id: diner_ids[index],
              lines: isChosen ? lines : [],
            };
            return (
              <Group key={index} wrap="nowrap">
                <div style={{ flex: 1 }}>
                  <Text size="sm">{name}</Text>
                  <Text fw={650}>{formatMoney(amount_cents)}</Text>
                </div>
                {paid.includes(index) ? (
                  <Tag tone="green">{orderText("paid")}</Tag>
                ) : (
                  <Button
                    flex="none"
                    disabled={!amount_cents}
                    onClick={() =>
                      openPaymentDialog(context, share, () => setPaid([...paid, index]))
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
