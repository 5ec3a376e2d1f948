// A member of staff's login. The access token stays in memory, and the refresh token in its
// HttpOnly cookie.

import { ANONYMOUS, api, type Call, type Credentials, type Schema, send } from "./api";
import { newId } from "./ids";
import { Problem } from "./problem";
import { queryClient } from "./queries";
import { Setting, Store } from "./store";

export type Me = Schema["Me"];

/** Stored, so that an app opens offline and every tab follows a login or a logout. */
export const currentUser = new Setting<Me | null>("me", null);
/** The user must log in again. The screen and the device's data are left as they are. */
export const hasExpired = new Store(false);
const isLogoutPending = new Setting("owes-logout", false);

const deviceId = new Setting("device-id", "");
export function getDeviceId(): string {
  if (!deviceId.get()) {
    deviceId.set(newId());
  }
  return deviceId.get();
}

let access: { token: string; userId: string; until: number } | undefined;
let renewal: Promise<void> | undefined;

let lastUserId = currentUser.get()?.id;
currentUser.subscribe(() => {
  hasExpired.set(false);
  if (lastUserId !== currentUser.get()?.id) {
    queryClient.clear();
  }
  lastUserId = currentUser.get()?.id;
});

function storeLogin({ access_token, expires_in, user }: Schema["LoggedIn"]): void {
  // Renews 30 seconds early, so that a token does not expire on its way to the server.
  const until = Date.now() + (expires_in - 30) * 1000;
  access = { token: access_token, userId: user.id, until };
  currentUser.set(user);
}

const refresh = () => send(api.post("/api/auth/refresh", {}), { as: ANONYMOUS });

async function renew(): Promise<void> {
  try {
    const login = await refresh();
    if (currentUser.get()) {
      storeLogin(login);
    }
  } catch (error) {
    if (Problem.of(error).refusal.status === 401) {
      hasExpired.set(true);
    }
    throw error;
  }
}

/** Never returns another user's token: a login in another tab may have replaced the cookie. */
function validToken(userId: string | undefined): string | undefined {
  if (!access || access.userId !== userId) {
    return undefined;
  }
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
  if (!token) {
    throw new Problem({ status: 401, code: "invalid_token" });
  }
  return token;
}

export function staffCredentials(userId?: string): Credentials {
  const token = () => tokenOf(userId ?? currentUser.get()?.id);
  return {
    headers: async () => ({ Authorization: `Bearer ${await token()}` }),
    socketQuery: async () => ({ token: await token() }),
    invalidate: () => {
      access = undefined;
    },
  };
}

export async function logIn(call: Call<Schema["LoggedIn"]>): Promise<void> {
  const login = await send(call, { as: ANONYMOUS });
  storeLogin(login);
  isLogoutPending.set(false);
  void queryClient.invalidateQueries();
}

export function logOut(): void {
  isLogoutPending.set(true);
  access = undefined;
  currentUser.set(null);
  void finishLogout();
}

/** Only the server can revoke the cookie, so a logout with no network is finished later. */
export async function finishLogout(): Promise<void> {
  if (!isLogoutPending.get()) {
    return;
  }
  try {
    const { access_token } = await refresh();
    const headers = { Authorization: `Bearer ${access_token}` };
    if (isLogoutPending.get()) {
      await send({ ...api.post("/api/auth/logout", {}), headers }, { as: ANONYMOUS });
    }
  } catch (error) {
    if (Problem.of(error).refusal.status !== 401) {
      return;
    }
  }
  isLogoutPending.set(false);
}

/** Whether the user has a permission in the given branch, or in any branch if none is given. */
export function hasPermission(permission: Schema["Permission"], branchId?: string): boolean {
  const user = currentUser.get();
  if (!user) {
    return false;
  }
  const coversBranch = ({ role, branch_id }: Schema["Grant"]) =>
    !branchId || branch_id === branchId || role === "ADMIN" || role === "AUDITOR";
  const grants = user.branch_roles.filter(coversBranch);
  return grants.some((grant) => user.permissions[grant.role]?.includes(permission));
}
