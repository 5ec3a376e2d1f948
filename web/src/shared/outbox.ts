// Commands that are saved before they are sent, and sent in order, as the person who gave them.

import type { IDBPTransaction } from "idb";
import { type Call, type Credentials, exchange, jitter, newId } from "./api";
import { database, DURABLE } from "./database";
import { Problem, type Refusal } from "./problem";
import { queries } from "./queries";
import { Store } from "./store";

export interface Order<N = unknown> {
  call: Call;
  /** The text that the outbox shows for it. */
  label: string;
  /** The id of its subject. A refused command blocks only later ones with the same subject. */
  about?: string;
  /** If it cannot be sent at once, it is held until the user confirms it again. */
  isUrgent?: boolean;
  /** Data that the app needs to display or correct it. */
  note?: N;
}

/** Stored in IndexedDB, so its fields, including the inherited ones, must keep their names. */
export interface Item<N = unknown> extends Order<N> {
  seq: number;
  owner: string;
  key: string;
  savedAt: number;
  state: "waiting" | "held" | "sent" | "refused";
  /** Why it was refused, or why the last try failed. */
  refusal?: Refusal;
  /** Once it is sent: its position in the log. */
  position?: number;
}

type Transaction = IDBPTransaction<unknown, string[], "readwrite">;

const KEEP_SENT_MS = 30 * 86_400_000;
const KEEP_SENT = 200;
/** After this, a screen stops waiting for the answer and shows the command as waiting. */
const PATIENCE_MS = 3000;
const URGENT_DEADLINE_MS = 2 * PATIENCE_MS;
const MAX_RETRY_DELAY_MS = 30_000;

export class Outbox<N = unknown> {
  readonly items = new Store<Item<N>[]>([]);
  readonly isSending = new Store(false);

  private isAutomatic = false;
  private answers = new Map<string, unknown>();
  /** By key, until when an urgent command may be sent. Not stored, so a reload holds them all. */
  private wanted = new Map<string, number>();
  private turn = Promise.resolve();
  private failures = 0;
  private timer?: ReturnType<typeof setTimeout>;
  private channel?: BroadcastChannel;

  constructor(
    readonly owner: string,
    private credentials: Credentials,
  ) {}

  /** Unless `isAutomatic`, commands are sent only on `drain`. Returns a function that stops it. */
  start(isAutomatic: boolean): () => void {
    this.isAutomatic = isAutomatic;
    const listening = new AbortController();
    const channel = new BroadcastChannel(`outbox ${this.owner}`);
    this.channel = channel;
    channel.onmessage = () => void this.load();
    globalThis.addEventListener?.("online", () => this.nudge(), listening);
    void this.load().then(() => this.nudge());
    return () => {
      listening.abort();
      channel.close();
      clearTimeout(this.timer);
      this.channel = undefined;
      this.isAutomatic = false;
    };
  }

  nudge(): void {
    if (this.isAutomatic) void this.drain();
  }

  async load(): Promise<Item<N>[]> {
    const db = await database();
    const items = await db.getAllFromIndex("outbox", "owner", this.owner);
    this.items.set(items as Item<N>[]);
    return this.items.get();
  }

  /** Runs `write` in one transaction over the outbox and the drafts, then notifies other tabs. */
  async change(write: (transaction: Transaction) => unknown): Promise<void> {
    const db = await database();
    const transaction = db.transaction(["outbox", "drafts"], "readwrite", DURABLE);
    await Promise.all([write(transaction), transaction.done]);
    this.channel?.postMessage(null);
    await this.load();
  }

  async add(order: Order<N>, also?: (transaction: Transaction) => unknown): Promise<string> {
    const item = { ...order, owner: this.owner, key: newId(), savedAt: Date.now(), state: "waiting" };
    this.wanted.set(item.key, Date.now() + URGENT_DEADLINE_MS);
    await this.change((it) => Promise.all([it.objectStore("outbox").add(item), also?.(it)]));
    return item.key;
  }

  /**
   * Returns the response, or `undefined` if the command has to wait. If the server refuses it at
   * once, it leaves the outbox and the refusal is thrown.
   */
  async submit(order: Order<N>): Promise<unknown> {
    const key = await this.add(order);
    this.answers.set(key, undefined);
    const timeout = new Promise((resolve) => setTimeout(resolve, PATIENCE_MS));
    await Promise.race([this.drain(), timeout]);
    const [item, answer] = [this.items.get().find((it) => it.key === key), this.answers.get(key)];
    this.answers.delete(key);
    if (item?.state !== "refused") return answer;
    await this.discard([item]);
    throw new Problem(item.refusal!);
  }

  async discard(items: Item<N>[]): Promise<void> {
    await this.delete(items);
    this.nudge();
  }

  /**
   * Queues commands again in their original order, and deletes `dropping` in the same transaction.
   * Only a refused command gets a new key, because any other may already have been applied.
   */
  async resend(items: Item<N>[], dropping: Item<N>[] = []): Promise<void> {
    const again = items.map((it) => ({
      ...it,
      key: it.state === "refused" ? newId() : it.key,
      state: "waiting",
      refusal: undefined,
    }));
    for (const { key } of again) this.wanted.set(key, Date.now() + URGENT_DEADLINE_MS);
    await this.change((transaction) => {
      const store = transaction.objectStore("outbox");
      const puts = again.map((item) => store.put(item));
      const deletes = dropping.map((item) => store.delete(item.seq));
      return Promise.all([...puts, ...deletes]);
    });
    await this.drain();
  }

  /** Tries each waiting command once. A lock lets only one tab send at a time. */
  drain(): Promise<void> {
    const locks = globalThis.navigator?.locks;
    const sendUnderLock = async () => {
      if (locks) await locks.request(`outbox ${this.owner}`, () => this.sendWaiting());
      else await this.sendWaiting();
    };
    this.turn = this.turn.then(sendUnderLock, sendUnderLock);
    return this.turn;
  }

  private async sendWaiting(): Promise<void> {
    clearTimeout(this.timer);
    this.isSending.set(true);
    try {
      let item = await this.next();
      while (item) {
        const isSettled = await this.attempt(item);
        if (!isSettled) {
          await this.hold(() => true);
          this.scheduleRetry();
          return;
        }
        item = await this.next();
      }
      this.failures = 0;
      await this.deleteOldSent();
    } finally {
      this.isSending.set(false);
    }
  }

  private scheduleRetry(): void {
    if (!this.isAutomatic) return;
    this.timer = setTimeout(() => this.nudge(), jitter(this.failures, MAX_RETRY_DELAY_MS));
    this.failures += 1;
  }

  private async deleteOldSent(): Promise<void> {
    const sent = this.items.get().filter((item) => item.state === "sent");
    const excess = sent.length - KEEP_SENT;
    const old = sent.filter((item, index) => index < excess || Date.now() - item.savedAt > KEEP_SENT_MS);
    if (old.length) await this.delete(old);
  }

  private delete(items: Item<N>[]): Promise<void> {
    return this.change((transaction) => {
      const store = transaction.objectStore("outbox");
      return Promise.all(items.map((item) => store.delete(item.seq)));
    });
  }

  private async hold(isLate: (item: Item<N>) => boolean): Promise<void> {
    const items = await this.load();
    const late = items.filter((item) => item.isUrgent && item.state === "waiting" && isLate(item));
    for (const item of late) await this.update(item, { state: "held" });
  }

  private async next(): Promise<Item<N> | undefined> {
    await this.hold(({ key }) => Date.now() > (this.wanted.get(key) ?? 0));
    const blockedSubjects = new Set<string | undefined>();
    for (const item of this.items.get()) {
      if (item.state === "refused" && item.about) blockedSubjects.add(item.about);
      if (item.state === "waiting" && !blockedSubjects.has(item.about)) return item;
    }
    return undefined;
  }

  /** Returns whether the server accepted or refused it, as opposed to a temporary failure. */
  private async attempt(item: Item<N>): Promise<boolean> {
    try {
      const { answer, position } = await exchange(item.call, { key: item.key, as: this.credentials });
      if (this.answers.has(item.key)) this.answers.set(item.key, answer);
      await this.update(item, { state: "sent", position, refusal: undefined, call: { ...item.call, body: undefined } });
      void queries.invalidateQueries();
      return true;
    } catch (error) {
      const { isPassing, refusal } = Problem.of(error);
      await this.update(item, isPassing ? { refusal } : { state: "refused", refusal });
      return !isPassing;
    }
  }

  /** Does nothing if the user has since discarded or replaced the command. */
  private update(item: Item<N>, changes: Partial<Item<N>>): Promise<void> {
    return this.change(async (transaction) => {
      const store = transaction.objectStore("outbox");
      const stored = (await store.get(item.seq)) as Item<N> | undefined;
      if (stored?.key === item.key) await store.put({ ...stored, ...changes });
    });
  }
}
