// A diner's visit to a table, and the tokens that identify them. Diners have no account.

import { ANONYMOUS, api, type Credentials, type Schema, send } from "../shared/api";
import { Problem } from "../shared/problem";
import { queryClient } from "../shared/queries";
import { Setting } from "../shared/store";

/** Stored in localStorage, so its fields must keep their names. */
export interface Visit {
  branch: string;
  table: string;
  dinerId: string;
  token: string;
  until: number;
  hasEnded?: boolean;
}

/**
 * What a table's QR code says. The secret is in the fragment, which never reaches a server's log.
 */
export interface Invitation {
  table: string;
  secret: string;
}

export const branchSlug = new Setting("diner-branch", "");
export const visit = new Setting<Visit | null>("visit", null);
export const device = new Setting<{ id: string; token: string; name: string } | null>(
  "diner",
  null,
);

const RENEW_WITHIN_MS = 2 * 3_600_000;

export function readInvitation(link: string): Invitation | undefined {
  const { searchParams, hash } = new URL(link, location.href);
  const branch = searchParams.get("branch");
  const table = searchParams.get("table");
  if (branch) {
    branchSlug.set(branch);
  }
  return branch && table ? { table, secret: hash.slice(1) } : undefined;
}

function deviceHeader(): Record<string, string> {
  const stored = device.get();
  return stored ? { "X-Device-Token": stored.token } : {};
}

/** Loyalty requests use the device's token, which is still valid after a visit ends. */
export const deviceCredentials: Credentials = { ...ANONYMOUS, headers: async () => deviceHeader() };

export async function join(table: string, arrival: Schema["Arrival"]): Promise<void> {
  const call = {
    ...api.post("/api/tables/code/{code}/session", { code: table }, arrival),
    headers: deviceHeader(),
  };
  const joined = await send(call, { as: ANONYMOUS });
  if (joined.diner_id !== visit.get()?.dinerId) {
    queryClient.removeQueries({ queryKey: ["/api/diner/session"] });
  }
  device.set({
    id: joined.device_id,
    token: joined.device_token,
    name: arrival.name ?? device.get()?.name ?? "",
  });
  const until = Date.now() + joined.expires_in * 1000;
  visit.set({
    branch: arrival.branch_slug,
    table,
    dinerId: joined.diner_id,
    token: joined.table_token,
    until,
  });
}

export function endVisit(): void {
  const last = visit.get();
  if (last) {
    visit.set({ ...last, hasEnded: true });
  }
}

let mustRenew = false;
let renewal: Promise<void> | undefined;

async function renew(old: Visit): Promise<void> {
  try {
    // Without the secret, this can only find the diner's old seat, and never opens the table again.
    if (Date.now() > old.until) {
      await join(old.table, { branch_slug: old.branch });
      return;
    }
    const call = { ...api.post("/api/diner/token", {}), headers: { "X-Table-Token": old.token } };
    const { table_token, expires_in } = await send(call, { as: ANONYMOUS });
    if (visit.get()?.token === old.token) {
      visit.set({ ...visit.get()!, token: table_token, until: Date.now() + expires_in * 1000 });
    }
    mustRenew = false;
  } catch (error) {
    const { isTransient, refusal } = Problem.of(error);
    if (isTransient && refusal.status !== 401) {
      throw error;
    }
    if (visit.get()?.token === old.token) {
      endVisit();
    }
  }
}

/** Throws if the visit has ended, or if it is not the given diner's. */
function requireVisit(dinerId?: string): Visit {
  const current = visit.get();
  const isAnotherDiner = dinerId !== undefined && dinerId !== current?.dinerId;
  if (!current || current.hasEnded || isAnotherDiner) {
    throw new Problem({ status: 410, code: "visit_ended" });
  }
  return current;
}

async function tokenOf(dinerId?: string): Promise<string> {
  if (mustRenew || requireVisit(dinerId).until - Date.now() < RENEW_WITHIN_MS) {
    // Concurrent requests share one renewal.
    renewal ??= renew(requireVisit(dinerId)).finally(() => {
      renewal = undefined;
    });
    await renewal;
  }
  return requireVisit(dinerId).token;
}

export function dinerCredentials(dinerId?: string): Credentials {
  return {
    headers: async () => ({ "X-Table-Token": await tokenOf(dinerId) }),
    socketQuery: async () => ({ table_token: await tokenOf(dinerId) }),
    invalidate: () => {
      mustRenew = true;
    },
  };
}
