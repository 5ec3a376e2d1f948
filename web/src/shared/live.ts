// State kept current by a WebSocket: a snapshot, then changes. A reconnection resumes by position.

import { useEffect, useEffectEvent, useMemo } from "react";
import { caller, notePosition } from "./api";
import { backoffMs } from "./backoff";
import { readCache, writeCache } from "./database";
import type { Message, Pong, SocketName } from "./sockets";
import { Store, useStore } from "./store";

/**
 * There is no state until the first snapshot. A resumed socket repeats its last position's
 * messages, so applying one twice must change nothing.
 */
export type Reducer<Name extends SocketName, S> = (
  state: S | undefined,
  message: Message<Name>,
) => S | undefined;

export interface View<S> {
  state?: S;
  position: number;
  link: "connecting" | "live" | "reconnecting" | "forbidden";
}

const PING_MS = 10_000;
const MAX_UNANSWERED_PINGS = 2;
// WebSocket close codes.
const TOKEN_REFUSED = 4001;
const FORBIDDEN = 4003;

function closeSilently(socket: WebSocket): void {
  socket.onclose = null;
  socket.onmessage = null;
  socket.onopen = null;
  if (socket.readyState === WebSocket.CONNECTING) {
    // Browsers log an error when a socket is closed before it has opened.
    socket.onopen = () => socket.close();
  } else {
    socket.close();
  }
}

function isPong(message: { type: string }): message is Pong {
  return message.type === "pong";
}

/** Keeps `view` current until the returned function is called. */
function subscribe<Name extends SocketName, S>(
  path: string,
  reduce: Reducer<Name, S>,
  view: Store<View<S>>,
  onMessage: (message: Message<Name>) => void,
) {
  let socket: WebSocket | undefined;
  let epoch: string | undefined;
  let retryTimer: ReturnType<typeof setTimeout> | undefined;
  let failures = 0;
  let unansweredPings = 0;
  let resumedAt = 0;
  // Changes at each disconnection, so that a `connect` that was waiting for its token can give up.
  let generation = 0;

  const disconnect = () => {
    generation += 1;
    clearTimeout(retryTimer);
    if (socket) {
      closeSilently(socket);
    }
    socket = undefined;
  };

  const retry = (code?: number) => {
    disconnect();
    if (code === TOKEN_REFUSED) {
      caller.credentials.invalidate();
    }
    const link = code === FORBIDDEN ? "forbidden" : "reconnecting";
    view.set({ ...view.get(), link });
    retryTimer = setTimeout(connect, backoffMs(failures));
    failures += 1;
  };

  const receive = ({ data }: MessageEvent<string>) => {
    const message = JSON.parse(data) as Message<Name> | Pong;
    const { state, position, link } = view.get();
    failures = 0;
    unansweredPings = 0;
    if (isPong(message)) {
      if (link !== "live") {
        view.set({ state, position, link: "live" });
      }
      return;
    }

    epoch = message.epoch ?? epoch;
    const isSnapshot = message.type === "SNAPSHOT";
    if (!isSnapshot) {
      notePosition(message.position);
    }
    const next = reduce(state, message);
    view.set({ state: next, position: message.position, link: "live" });
    if (isSnapshot || message.position > resumedAt) {
      onMessage(message);
    }
  };

  const connect = async () => {
    disconnect();
    const startedIn = generation;
    const url = new URL(path, location.origin.replace(/^http/, "ws"));
    const query = await caller.credentials.socketQuery().catch(() => undefined);
    if (startedIn !== generation) {
      return;
    }
    if (!query || !navigator.onLine) {
      retry();
      return;
    }

    for (const [name, value] of Object.entries(query)) {
      url.searchParams.set(name, value);
    }
    resumedAt = epoch ? view.get().position : 0;
    if (epoch) {
      url.searchParams.set("epoch", epoch);
      url.searchParams.set("since", `${resumedAt}`);
    }

    unansweredPings = 0;
    socket = new WebSocket(url);
    socket.onmessage = receive;
    socket.onclose = ({ code }) => retry(code);
    socket.onopen = () => {
      // A resumed socket with nothing new is silent, so only a pong shows that it was accepted.
      if (epoch) {
        socket?.send("ping");
      }
    };
  };

  const pingTimer = setInterval(() => {
    if (!socket) {
      return;
    }
    const isDead = unansweredPings >= MAX_UNANSWERED_PINGS;
    unansweredPings += 1;
    if (isDead) {
      retry();
    } else if (socket.readyState === WebSocket.OPEN) {
      socket.send("ping");
    }
  }, PING_MS);

  const connectIfClosed = () => {
    if (!socket) {
      void connect();
    }
  };

  const listening = new AbortController();
  addEventListener("online", connect, listening);
  addEventListener("offline", () => retry(), listening);
  document.addEventListener("visibilitychange", connectIfClosed, listening);
  void connect();
  return () => {
    listening.abort();
    clearInterval(pingTimer);
    disconnect();
  };
}

interface Options<Name extends SocketName> {
  /** For the sockets that show one branch. */
  branchId?: string;
  /** The key under which the device caches the view, to show it offline. */
  cacheKey?: string;
  /** Called for each snapshot, and once for each change. */
  onMessage?: (message: Message<Name>) => void;
}

/** Follows the socket `/ws/<name>`, or none if `name` is null. */
export function useLive<Name extends SocketName, S>(
  name: Name | null,
  reduce: Reducer<NoInfer<Name>, S>,
  { branchId, cacheKey, onMessage }: Options<NoInfer<Name>> = {},
): View<S> {
  const query = branchId ? `?branch_id=${branchId}` : "";
  const path = name && `/ws/${name}${query}`;
  const view = useMemo(
    () => new Store<View<S>>({ position: 0, link: path ? "connecting" : "live" }),
    [path],
  );
  const handleMessage = useEffectEvent((message: Message<Name>) => onMessage?.(message));

  useEffect(() => {
    if (!path) {
      return;
    }
    return subscribe(path, reduce, view, (message) => handleMessage(message));
  }, [path, reduce, view]);

  useEffect(() => {
    if (!cacheKey) {
      return;
    }
    const restore = (cached?: View<S>) => {
      const { state, link } = view.get();
      if (cached && !state) {
        view.set({ ...cached, link });
      }
    };
    readCache<View<S>>(cacheKey).then(restore, () => undefined);
    return view.subscribe(() => {
      if (view.get().link === "live") {
        writeCache(cacheKey, view.get()).catch(() => undefined);
      }
    });
  }, [cacheKey, view]);
  return useStore(view);
}

/** Replaces the element that has the same id, or appends it if there is none. */
export function upsert<T extends { id?: string | null }>(list: T[], element: T): T[] {
  if (!list.some((other) => other.id === element.id)) {
    return [...list, element];
  }
  return list.map((other) => (other.id === element.id ? element : other));
}
