import { Amount } from "../../service/orders";
import { t as orderText } from "../../service/orderTexts";
import { t as serviceText } from "../../service/texts";
import type { Schema } from "../../shared/api";
import { joinDetails } from "../../shared/format";

interface Props {
  checks: Schema["OpenCheck"][];
  currency?: string;
}

export function OpenChecks({ checks, currency }: Props) {
  return checks.map(({ session_id, table_code, owed_cents, pending_cents }) => {
    const table = serviceText("table", { code: table_code });
    const pending = joinDetails([table, orderText("PENDING")]);
    return (
      <div key={session_id}>
        <Amount label={table} cents={owed_cents} currency={currency} />
        <Amount label={pending} cents={pending_cents} currency={currency} />
      </div>
    );
  });
}
