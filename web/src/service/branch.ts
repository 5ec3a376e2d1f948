import { api, type Saved, type Schema } from "../shared/api";
import { setRegion } from "../shared/format";
import { type Query, useCachedGet } from "../shared/queries";
import { hasPermission } from "../shared/session";
import { Setting, useStore } from "../shared/store";

export const chosenBranch = new Setting("branch", "");

/** The branches where this person holds a permission, and the one that they are working in. */
export function useBranch(permission: Schema["Permission"]): {
  branches: Query<Branch[]>;
  branch?: Branch;
} {
  const all = useCachedGet(hasPermission(permission) && api.get("/api/admin/branches", {}));
  const id = useStore(chosenBranch);
  const data = hasPermission(permission)
    ? (all.data as Branch[] | undefined)?.filter((branch) => hasPermission(permission, branch.id))
    : [];
  const branch = data?.find((branch) => branch.id === id) ?? data?.[0];
  if (branch) {
    setRegion(branch.currency, branch.timezone);
  }
  return { branches: { ...all, data }, branch };
}

/** The branch's business day. */
export function today({ timezone, day_ends_at_hour = 0 }: Branch): string {
  const shifted = new Date(Date.now() - day_ends_at_hour * 3_600_000);
  // Swedish formats dates as YYYY-MM-DD.
  return shifted.toLocaleDateString("sv", { timeZone: timezone });
}

export type Branch = Saved<Schema["Branch"]>;
