import { api, type Schema } from "../shared/api";
import { settle } from "../shared/format";
import { type Query, useKept } from "../shared/queries";
import { may } from "../shared/session";
import { Setting, useStore } from "../shared/store";
import type { Branch } from "./Tables";

export const chosenBranch = new Setting("branch", "");

/** The branches where this person holds a permission, and the one that they are working in. */
export function useBranch(permission: Schema["Permission"]): { branches: Query<Branch[]>; branch?: Branch } {
  const [all, id] = [useKept(may(permission) && api.get("/api/admin/branches", {})), useStore(chosenBranch)];
  const data = may(permission) ? (all.data as Branch[] | undefined)?.filter((it) => may(permission, it.id)) : [];
  const branch = data?.find((it) => it.id === id) ?? data?.[0];
  if (branch) settle(branch.currency, branch.timezone);
  return { branches: { ...all, data }, branch };
}

/** The branch's business day. */
export function today({ timezone, day_ends_at_hour = 0 }: Branch): string {
  const shifted = new Date(Date.now() - day_ends_at_hour * 3_600_000);
  // Swedish formats dates as YYYY-MM-DD.
  return shifted.toLocaleDateString("sv", { timeZone: timezone });
}
