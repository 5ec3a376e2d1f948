import type { Schema } from "../../shared/api";
import { formatNumber } from "../../shared/format";
import { t } from "../orderTexts";

/** Such as `IVA 12% (included)`. */
export function taxLabel({ name, rate_bp, included }: Schema["Tax"]): string {
  const rate = `${name} ${formatNumber(rate_bp / 100)}%`;
  return included ? t("included", { name: rate }) : rate;
}
