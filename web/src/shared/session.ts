// A member of staff's login. The access token stays in memory, and the refresh token in its HttpOnly cookie.

import { api, type Call, type Credentials, newId, NOBODY, type Schema, send } from "./api";
import { Problem } from "./problem";
import { queries } from "./queries";
import { Setting, Store } from "./store";

export type Me = Schema["Me"];

/** Remembered, so that an app opens with no network and every tab follows a login or a logout. */
export const me = new Setting<Me | null>("me", null);
/** The server wants the password again. What is on screen and on the device stays. */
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
  access = { token: access_token, userId: user.id, until: Date.now() + (expires_in - 30) * 1000 };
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

/** Never another person's: the cookie may have changed hands in another tab. */
async function tokenOf(userId: string | undefined): Promise<string> {
  const current = () => (access && access.userId === userId && Date.now() < access.until ? access.token : undefined);
  if (userId && !current() && !hasExpired.get()) await (renewal ??= renew().finally(() => (renewal = undefined)));
  const token = current();
  if (!token) throw new Problem({ status: 401, code: "invalid_token" });
  return token;
}

export function staff(userId?: string): Credentials {
  const token = () => tokenOf(userId ?? me.get()?.id);
  return {
    headers: async () => ({ Authorization: `Bearer ${await token()}` }),
    socketQuery: async () => ({ token: await token() }),
    doubt: () => (access = undefined),
  };
}

export async function logIn(call: Call<Schema["LoggedIn"]>): Promise<void> {
  accept(await send(call, { as: NOBODY }));
  owesLogout.set(false);
  void queries.invalidateQueries();
}

export function logOut(): void {
  owesLogout.set(true);
  access = undefined;
  me.set(null);
  void finishLogout();
}

/** Only the server can end the cookie, so a logout with no network is finished later. */
export async function finishLogout(): Promise<void> {
  if (!owesLogout.get()) return;
  try {
    const headers = { Authorization: `Bearer ${(await refresh()).access_token}` };
    if (owesLogout.get()) await send({ ...api.post("/api/auth/logout", {}), headers }, { as: NOBODY });
  } catch (error) {
    if (Problem.of(error).refusal.status !== 401) return;
  }
  owesLogout.set(false);
}

/** In a branch, or with none named, in any. */
export function may(permission: Schema["Permission"], branchId?: string): boolean {
  const user = me.get();
  const holdsHere = ({ role, branch_id }: Schema["Grant"]) =>
    !branchId || branch_id === branchId || role === "ADMIN" || role === "AUDITOR";
  return !!user?.branch_roles.some((grant) => holdsHere(grant) && user.permissions[grant.role]?.includes(permission));
}
