// Requests as plain data, typed by the OpenAPI document. Being data, they can wait in the outbox.

import { Problem } from "./problem";
import type { components, paths } from "./schema";

export type Schema = components["schemas"];
/** A record as the server answers it, where its id is never left out. */
export type Saved<T> = T & { id: string };

type Method = "get" | "post" | "put" | "patch" | "delete";
type PathsWith<M extends Method> = { [P in keyof paths]: paths[P][M] extends object ? P : never }[keyof paths];
type Given<T> = [NonNullable<T>] extends [never] ? unknown : NonNullable<T>;
type Params<O> = O extends { parameters: { path?: infer P; query?: infer Q } } ? Given<P> & Given<Q> & object : never;
type Json<T, Otherwise> = T extends { content: { "application/json": infer J } } ? J : Otherwise;
type Body<O> = O extends { requestBody: infer B } ? [body: Json<B, Blob>] : [];
type Answer<O> = O extends { responses: infer R } ? Json<R[keyof R & (200 | 201)], Blob> : never;

export interface Call<T = unknown> {
  method: string;
  url: string;
  body?: unknown;
  headers?: Record<string, string>;
  /** Whose it is, if not the app's usual caller's. */
  as?: Credentials;
  /** Never set: it only carries the type. */
  answer?: T;
}
export type AnswerOf<P extends PathsWith<"get">> = Answer<paths[P]["get"]>;

function builder<M extends Method>(method: M) {
  return <P extends PathsWith<M>>(path: P, params: Params<paths[P][M]>, ...[body]: Body<paths[P][M]>) => {
    const query = new URLSearchParams();
    let url: string = path;
    for (const [name, value] of Object.entries<string | number | boolean | null | undefined>(params as never)) {
      if (url.includes(`{${name}}`)) url = url.replace(`{${name}}`, encodeURIComponent(value ?? ""));
      else if ((value ?? "") !== "") query.set(name, String(value));
    }
    url += query.toString() && `?${query}`;
    return { method: method.toUpperCase(), url, body } as Call<Answer<paths[P][M]>>;
  };
}

export const api = {
  get: builder("get"),
  post: builder("post"),
  put: builder("put"),
  patch: builder("patch"),
  delete: builder("delete"),
};

/** Who is calling: a member of staff, or a diner. */
export interface Credentials {
  /** Throws where there is no way to get any. */
  headers(): Promise<Record<string, string>>;
  socketQuery(): Promise<Record<string, string>>;
  /** The server has refused the last ones. */
  doubt(): void;
}

const nothing = () => Promise.resolve({});
export const NOBODY: Credentials = { headers: nothing, socketQuery: nothing, doubt: () => undefined };
export const caller = { credentials: NOBODY };

/** The last change that this page knows of. For a moment, queries wait for it, whichever node answers them. */
let seen = { position: 0, at: 0 };
const WAIT_FOR_SEEN_MS = 10_000;

export function notePosition(position: number): void {
  const isRecent = Date.now() - seen.at < WAIT_FOR_SEEN_MS;
  seen = { position: Math.max(position, isRecent ? seen.position : 0), at: Date.now() };
}

/** `crypto.randomUUID` is missing over plain HTTP, which a restaurant's own network may use. */
export function newId(): string {
  const digits = crypto.getRandomValues(new Uint8Array(36));
  return "xxxxxxxx-xxxx-4xxx-yxxx-xxxxxxxxxxxx".replace(/[xy]/g, (kind, n: number) =>
    (kind === "x" ? digits[n]! & 15 : (digits[n]! & 3) | 8).toString(16),
  );
}

export function jitter(failures: number, mostMs = 10_000): number {
  return Math.min(mostMs, 500 * 2 ** failures) * (0.5 + Math.random() / 2);
}

export interface Sending {
  key?: string;
  as?: Credentials;
}

export async function exchange<T>(
  call: Call<T>,
  { key, as = call.as ?? caller.credentials }: Sending = {},
  isRenewed = false,
): Promise<{ answer: T; position: number }> {
  const isFile = call.body instanceof Blob;
  const body = isFile ? (call.body as Blob) : JSON.stringify(call.body);
  const headers = new Headers({ ...(await as.headers()), ...call.headers });
  if (body) headers.set("Content-Type", isFile ? "application/octet-stream" : "application/json");
  if (key) headers.set("Idempotency-Key", key);
  if (call.method === "GET" && Date.now() - seen.at < WAIT_FOR_SEEN_MS)
    headers.set("X-Min-Position", `${seen.position}`);

  // A body may crawl at 2 kB a second, and so may a large answer once it has begun.
  const giveUp = new AbortController();
  let timer = setTimeout(
    () => giveUp.abort(),
    30_000 + (typeof body === "string" ? body.length : (body?.size ?? 0)) / 2,
  );
  let response: Response, answer: unknown;
  try {
    response = await fetch(call.url, { method: call.method, headers, body, signal: giveUp.signal });
    clearTimeout(timer);
    timer = setTimeout(() => giveUp.abort(), 600_000);
    const type = response.headers.get("Content-Type") ?? "";
    const isDownload = response.headers.has("Content-Disposition") || !type.includes("json");
    // A hotel's Wi-Fi answers 200 with its own page.
    if (type.includes("html") && !response.headers.has("X-Correlation-Id")) throw new Error();
    answer = await (isDownload ? response.blob() : response.json());
  } catch {
    throw new Problem({ status: 0, code: "no_connection" });
  } finally {
    clearTimeout(timer);
  }
  if (response.status === 401 && as !== NOBODY && !isRenewed) {
    as.doubt();
    return exchange(call, { key, as }, true);
  }
  if (!response.ok) {
    // What is not a problem document came from a proxy, and says nothing about the command.
    throw new Problem(answer instanceof Blob ? { status: 0, code: "no_connection" } : (answer as Schema["Problem"]));
  }
  const position = Number(response.headers.get("X-Log-Position"));
  if (position) notePosition(position);
  return { answer: answer as T, position };
}

export async function send<T>(call: Call<T>, sending?: Sending): Promise<T> {
  return (await exchange(call, sending)).answer;
}

export function saveFile(content: Blob | object, name: string): void {
  const blob = content instanceof Blob ? content : new Blob([JSON.stringify(content, null, 2)]);
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
