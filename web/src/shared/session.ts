// A member of staff's login. The access token stays in memory, and the refresh token in its HttpOnly cookie.

import { api, type Call, type Credentials, newId, NOBODY, type Schema, send } from "./api";
import { Problem } from "./problem";
import { queries } from "./queries";
import { Setting, Store } from "./store";

export type Me = Schema["Me"];

/** Stored, so that an app opens offline and every tab follows a login or a logout. */
export const me = new Setting<Me | null>("me", null);
/** The user must log in again. The screen and the device's data are left as they are. */
export const hasExpired = new Store(false);
const owesLogout = new Setting("owes-logout", false);

const deviceId = new Setting("device-id", "");
export function device(): string {
  if (!deviceId.get()) deviceId.set(newId());
  return deviceId.get();
}

let access: { token: string; userId: string; until: number } | undefined;
let renewal: Promise<void> | undefined;

let known = me.get()?.id;
me.subscribe(() => {
  hasExpired.set(false);
  if (known !== me.get()?.id) queries.clear();
  known = me.get()?.id;
});

function accept({ access_token, expires_in, user }: Schema["LoggedIn"]): void {
  // Renews 30 seconds early, so that a token does not expire on its way to the server.
  const until = Date.now() + (expires_in - 30) * 1000;
  access = { token: access_token, userId: user.id, until };
  me.set(user);
}

const refresh = () => send(api.post("/api/auth/refresh", {}), { as: NOBODY });

async function renew(): Promise<void> {
  try {
    const login = await refresh();
    if (me.get()) accept(login);
  } catch (error) {
    if (Problem.of(error).refusal.status === 401) hasExpired.set(true);
    throw error;
  }
}

/** Never returns another user's token: a login in another tab may have replaced the cookie. */
function validToken(userId: string | undefined): string | undefined {
  if (!access || access.userId !== userId) return undefined;
  return Date.now() < access.until ? access.token : undefined;
}

async function tokenOf(userId: string | undefined): Promise<string> {
  if (userId && !validToken(userId) && !hasExpired.get()) {
    // Concurrent requests share one renewal.
    renewal ??= renew().finally(() => {
      renewal = undefined;
    });
    await renewal;
  }
  const token = validToken(userId);
  if (!token) throw new Problem({ status: 401, code: "invalid_token" });
  return token;
}

export function staff(userId?: string): Credentials {
  const token = () => tokenOf(userId ?? me.get()?.id);
  return {
    headers: async () => ({ Authorization: `Bearer ${await token()}` }),
    socketQuery: async () => ({ token: await token() }),
    doubt: () => {
      access = undefined;
    },
  };
}

export async function logIn(call: Call<Schema["LoggedIn"]>): Promise<void> {
  const login = await send(call, { as: NOBODY });
  accept(login);
  owesLogout.set(false);
  void queries.invalidateQueries();
}

export function logOut(): void {
  owesLogout.set(true);
  access = undefined;
  me.set(null);
  void finishLogout();
}

/** Only the server can revoke the cookie, so a logout with no network is finished later. */
export async function finishLogout(): Promise<void> {
  if (!owesLogout.get()) return;
  try {
    const { access_token } = await refresh();
    const headers = { Authorization: `Bearer ${access_token}` };
    if (owesLogout.get()) await send({ ...api.post("/api/auth/logout", {}), headers }, { as: NOBODY });
  } catch (error) {
    if (Problem.of(error).refusal.status !== 401) return;
  }
  owesLogout.set(false);
}

/** Whether the user has a permission in the given branch, or in any branch if none is given. */
export function may(permission: Schema["Permission"], branchId?: string): boolean {
  const user = me.get();
  if (!user) return false;
  const coversBranch = ({ role, branch_id }: Schema["Grant"]) =>
    !branchId || branch_id === branchId || role === "ADMIN" || role === "AUDITOR";
  const grants = user.branch_roles.filter(coversBranch);
  return grants.some((grant) => user.permissions[grant.role]?.includes(permission));
}
