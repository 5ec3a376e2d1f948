import type { Schema } from "../../shared/api";
import { formatMoney } from "../../shared/format";
import { Figure } from "../layout";
import { totalText } from "./texts";

const FIGURES = [
  "sales_cents",
  "net_sales_cents",
  "tax_cents",
  "discount_cents",
  "void_cents",
  "payment_cents",
  "tip_cents",
  "refund_cents",
  "write_off_cents",
  "over_short_cents",
] as const;

/** A day's totals so far. */
export function DayFigures({ totals }: { totals: Schema["DayClose"] }) {
  return (
    <div className="tiles day-figures">
      {FIGURES.map((key) => (
        <Figure key={key} label={totalText(key)}>
          {formatMoney(totals[key] ?? 0)}
        </Figure>
      ))}
    </div>
  );
}
