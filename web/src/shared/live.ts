// One socket's view: a snapshot, then changes, resumed from its position after any break.

import { useEffect, useEffectEvent, useMemo } from "react";
import { caller, jitter, notePosition } from "./api";
import { keep, kept } from "./database";
import { Store, useStore } from "./store";

export interface Message<E = unknown> {
  type: string;
  position: number;
  entity: E;
  epoch?: string;
  session_id?: string;
  entity_type?: string;
}

/** A resumed socket repeats its last position's messages, so applying one twice must change nothing. */
export type Reducer<S> = (state: S, message: Message) => S;

export interface View<S> {
  state?: S;
  position: number;
  link: "connecting" | "live" | "reconnecting" | "forbidden";
}

const PING_MS = 10_000;
const [TOKEN_REFUSED, FORBIDDEN] = [4001, 4003];

function follow<S>(path: string, reduce: Reducer<S>, view: Store<View<S>>, hear: (message: Message) => void) {
  let socket: WebSocket | undefined, epoch: string | undefined, timer: ReturnType<typeof setTimeout> | undefined;
  let [failures, unanswered, attempt] = [0, 0, 0];

  const drop = () => {
    attempt++;
    clearTimeout(timer);
    if (socket) Object.assign(socket, { onclose: null, onmessage: null, onopen: null });
    if (socket?.readyState === WebSocket.CONNECTING) socket.onopen = (event) => (event.target as WebSocket).close();
    else socket?.close();
    socket = undefined;
  };
  const retry = (code?: number) => {
    drop();
    if (code === TOKEN_REFUSED) caller.credentials.doubt();
    const link = code === FORBIDDEN ? "forbidden" : "reconnecting";
    view.set({ ...view.get(), link });
    timer = setTimeout(connect, jitter(failures++));
  };
  const receive = ({ data }: MessageEvent<string>) => {
    const [message, { state, position }] = [JSON.parse(data) as Message, view.get()];
    [failures, unanswered] = [0, 0];
    if (message.type === "pong") return view.get().link === "live" || view.set({ state, position, link: "live" });
    epoch = message.epoch ?? epoch;
    const isSnapshot = message.type === "SNAPSHOT";
    if (!isSnapshot) notePosition(message.position);
    const next = isSnapshot ? (message.entity as S) : reduce(state!, message);
    view.set({ state: next, position: message.position, link: "live" });
    if (isSnapshot || message.position > resumedAt) hear(message);
  };
  let resumedAt = 0;
  const connect = async () => {
    drop();
    const [mine, url] = [attempt, new URL(path, location.origin.replace(/^http/, "ws"))];
    const query = await caller.credentials.socketQuery().catch(() => undefined);
    if (mine !== attempt) return;
    if (!query || !navigator.onLine) return retry();
    resumedAt = epoch ? view.get().position : 0;
    Object.entries({ ...query, ...(epoch && { epoch, since: `${resumedAt}` }) }).forEach(([name, value]) =>
      url.searchParams.set(name, value),
    );
    unanswered = 0;
    socket = Object.assign(new WebSocket(url), { onmessage: receive, onclose: ({ code }: CloseEvent) => retry(code) });
    // A resumed socket with nothing new is silent, and only an answer shows that it was let in.
    socket.onopen = () => epoch && socket?.send("ping");
  };
  const pulse = setInterval(() => {
    if (socket && unanswered++ >= 2) retry();
    else if (socket?.readyState === WebSocket.OPEN) socket.send("ping");
  }, PING_MS);

  const listening = new AbortController();
  addEventListener("online", connect, listening);
  addEventListener("offline", () => retry(), listening);
  document.addEventListener("visibilitychange", () => !socket && void connect(), listening);
  void connect();
  return () => {
    listening.abort();
    clearInterval(pulse);
    drop();
  };
}

interface Options {
  /** A name under which the device keeps the view, to show it with no network. */
  keepAs?: string;
  /** Hears each snapshot, and each change once. */
  onMessage?: (message: Message) => void;
}

export function useLive<S>(path: string | null, reduce: Reducer<S>, { keepAs, onMessage }: Options = {}): View<S> {
  const view = useMemo(() => new Store<View<S>>({ position: 0, link: path ? "connecting" : "live" }), [path]);
  const hear = useEffectEvent((message: Message) => onMessage?.(message));
  useEffect(() => (path ? follow(path, reduce, view, (message) => hear(message)) : undefined), [path, reduce, view]);
  useEffect(() => {
    if (!keepAs) return;
    const restore = (last?: View<S>) => last && !view.get().state && view.set({ ...last, link: view.get().link });
    kept<View<S>>(keepAs).then(restore, () => undefined);
    return view.subscribe(() => view.get().link === "live" && keep(keepAs, view.get()).catch(() => undefined));
  }, [keepAs, view]);
  return useStore(view);
}

/** The list with this one in it: in the place of its earlier self, or else last. */
export function upsert<T extends { id?: string | null }>(list: T[], one: T): T[] {
  return list.some((it) => it.id === one.id) ? list.map((it) => (it.id === one.id ? one : it)) : [...list, one];
}
