// Ways of paying: the three that every branch has, and the branch's own.

import type { Schema } from "../../shared/api";
import { type Field, type Option, toOptions } from "../../shared/fields";
import type { Branch } from "../branch";
import { t as orderText } from "../orderTexts";
import { t } from "../texts";

interface PaidWith {
  method: Schema["PaymentMethod"];
  method_name?: string | null;
}

export function methodLabel({ method, method_name }: PaidWith): string {
  return method_name ?? orderText(method);
}

export function manualMethodOptions(): Option[] {
  return toOptions(["CASH", "CARD", "TRANSFER"], orderText);
}

/** A method as the value of `methodField`: `CARD`, or `CARD:Débito`. */
export function methodChoice({ method, method_name }: PaidWith): string {
  return method_name ? `${method}:${method_name}` : method;
}

export function parseMethodChoice(choice: string): Omit<Schema["ChangeMethod"], "reason"> {
  const [method, ...nameParts] = choice.split(":");
  return {
    manual_method: method as Schema["PaymentMethod"],
    method_name: nameParts.join(":") || null,
  };
}

export function isCash(choice: unknown): boolean {
  return typeof choice === "string" && parseMethodChoice(choice).manual_method === "CASH";
}

export function methodField({ payment_methods = [] }: Branch): Field {
  const own = payment_methods.map(({ method, name }) => ({
    value: methodChoice({ method, method_name: name }),
    label: name,
  }));
  const options = [...manualMethodOptions(), ...own];
  return { name: "method", label: t("method"), kind: "one", required: true, options };
}
