// Requests, typed by the OpenAPI document. They are plain data so that the outbox can store them.

import { Problem } from "./problem";
import type { components, paths } from "./schema";

export type Schema = components["schemas"];
/** A record as the server returns it, which always has an id. */
export type Saved<T> = T & { id: string };

type Method = "get" | "post" | "put" | "patch" | "delete";
type PathsWith<M extends Method> = {
  [P in keyof paths]: paths[P][M] extends object ? P : never;
}[keyof paths];
type PresentParams<T> = [NonNullable<T>] extends [never] ? unknown : NonNullable<T>;
type Params<O> = O extends { parameters: { path?: infer P; query?: infer Q } }
  ? PresentParams<P> & PresentParams<Q> & object
  : never;
type Json<T, Otherwise> = T extends { content: { "application/json": infer J } } ? J : Otherwise;
type Body<O> = O extends { requestBody: infer B } ? [body: Json<B, Blob>] : [];
type ResponseBody<O> = O extends { responses: infer R }
  ? Json<R[keyof R & (200 | 201)], Blob>
  : never;

export interface Call<T = unknown> {
  method: string;
  url: string;
  body?: unknown;
  headers?: Record<string, string>;
  /** Overrides the app's default credentials. */
  as?: Credentials;
  /** Never set: it only carries the type. */
  answer?: T;
}
export type ResponseOf<P extends PathsWith<"get">> = ResponseBody<paths[P]["get"]>;

function builder<M extends Method>(method: M) {
  return <P extends PathsWith<M>>(
    path: P,
    params: Params<paths[P][M]>,
    ...[body]: Body<paths[P][M]>
  ) => {
    const query = new URLSearchParams();
    let url: string = path;
    const entries = Object.entries<string | number | boolean | null | undefined>(params as never);
    for (const [name, value] of entries) {
      const placeholder = `{${name}}`;
      if (url.includes(placeholder)) {
        url = url.replace(placeholder, encodeURIComponent(value ?? ""));
      } else if (value != null && value !== "") {
        query.set(name, String(value));
      }
    }
    if (query.toString()) {
      url += `?${query}`;
    }
    return { method: method.toUpperCase(), url, body } as Call<ResponseBody<paths[P][M]>>;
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
  /** Throws if no valid token can be obtained. */
  headers(): Promise<Record<string, string>>;
  socketQuery(): Promise<Record<string, string>>;
  /** Called when the server rejects the token, so that the next request renews it. */
  invalidate(): void;
}

const noValues = () => Promise.resolve({});
export const ANONYMOUS: Credentials = {
  headers: noValues,
  socketQuery: noValues,
  invalidate: () => undefined,
};
export const caller = { credentials: ANONYMOUS };

/**
 * The latest log position that this page has seen. For a short time queries ask for at least this
 * position, so they reflect that change whichever node answers them.
 */
let seen = { position: 0, at: 0 };
const WAIT_FOR_SEEN_MS = 10_000;

const RESPONSE_TIMEOUT_MS = 30_000;
const DOWNLOAD_TIMEOUT_MS = 600_000;
/** 2 kB a second, the slowest upload that is allowed to finish. */
const MIN_UPLOAD_BYTES_PER_MS = 2;

function isSeenRecently(): boolean {
  return Date.now() - seen.at < WAIT_FOR_SEEN_MS;
}

export function notePosition(position: number): void {
  const previous = isSeenRecently() ? seen.position : 0;
  seen = { position: Math.max(position, previous), at: Date.now() };
}

export interface SendOptions {
  /** The idempotency key. */
  key?: string;
  as?: Credentials;
}

function noConnection(): Problem {
  return new Problem({ status: 0, code: "no_connection" });
}

async function readBody(response: Response): Promise<unknown> {
  const type = response.headers.get("Content-Type") ?? "";
  // A captive portal, as on hotel Wi-Fi, answers 200 with its own page.
  if (type.includes("html") && !response.headers.has("X-Correlation-Id")) {
    throw noConnection();
  }
  const isDownload = response.headers.has("Content-Disposition") || !type.includes("json");
  return isDownload ? response.blob() : response.json();
}

async function fetchWithTimeout(
  { url, method }: Call,
  headers: Headers,
  body: Blob | string | undefined,
): Promise<{ response: Response; answer: unknown }> {
  const bodySize = typeof body === "string" ? body.length : (body?.size ?? 0);
  const uploadMs = bodySize / MIN_UPLOAD_BYTES_PER_MS;
  const controller = new AbortController();
  let timer = setTimeout(() => controller.abort(), RESPONSE_TIMEOUT_MS + uploadMs);
  try {
    const response = await fetch(url, { method, headers, body, signal: controller.signal });
    // A large response may be slow too, so it gets a longer limit once it has begun.
    clearTimeout(timer);
    timer = setTimeout(() => controller.abort(), DOWNLOAD_TIMEOUT_MS);
    const answer = await readBody(response);
    return { response, answer };
  } catch {
    throw noConnection();
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Returns the response with its log position. After a 401, it renews the token and tries once more.
 */
export async function sendWithPosition<T>(
  call: Call<T>,
  options: SendOptions = {},
  isRetry = false,
): Promise<{ answer: T; position: number }> {
  const { key } = options;
  const credentials = options.as ?? call.as ?? caller.credentials;
  const isFile = call.body instanceof Blob;
  const body = isFile ? (call.body as Blob) : JSON.stringify(call.body);

  const authHeaders = await credentials.headers();
  const headers = new Headers({ ...authHeaders, ...call.headers });
  if (body) {
    headers.set("Content-Type", isFile ? "application/octet-stream" : "application/json");
  }
  if (key) {
    headers.set("Idempotency-Key", key);
  }
  if (call.method === "GET" && isSeenRecently()) {
    headers.set("X-Min-Position", `${seen.position}`);
  }

  const { response, answer } = await fetchWithTimeout(call, headers, body);
  if (response.status === 401 && credentials !== ANONYMOUS && !isRetry) {
    credentials.invalidate();
    return sendWithPosition(call, { key, as: credentials }, true);
  }
  if (!response.ok) {
    // An error that is not a problem document came from a proxy, so the command's outcome is
    // unknown.
    throw answer instanceof Blob ? noConnection() : new Problem(answer as Schema["Problem"]);
  }

  const position = Number(response.headers.get("X-Log-Position"));
  if (position) {
    notePosition(position);
  }
  return { answer: answer as T, position };
}

export async function send<T>(call: Call<T>, options?: SendOptions): Promise<T> {
  const { answer } = await sendWithPosition(call, options);
  return answer;
}
