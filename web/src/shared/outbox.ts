// Commands that are saved before they are sent, and sent in order, as the person who gave them.

import type { IDBPTransaction } from "idb";
import { type Call, type Credentials, exchange, jitter, newId } from "./api";
import { database, DURABLE } from "./database";
import { Problem, type Refusal } from "./problem";
import { queries } from "./queries";
import { Store } from "./store";

export interface Order<N = unknown> {
  call: Call;
  /** What it is, for people. */
  label: string;
  /** What it is about. A refused command holds back the later ones about the same thing, and no others. */
  about?: string;
  /** It goes now, or else only when its owner says so again. */
  isUrgent?: boolean;
  /** What its app needs to show it or mend it. */
  note?: N;
}

export interface Item<N = unknown> extends Order<N> {
  seq: number;
  owner: string;
  key: string;
  savedAt: number;
  state: "waiting" | "held" | "sent" | "refused";
  /** Why it was refused, or why the last try failed. */
  refusal?: Refusal;
  /** Once it is sent: its place in the log. */
  position?: number;
}

type Transaction = IDBPTransaction<unknown, string[], "readwrite">;

const KEEP_SENT_MS = 30 * 86_400_000;
const KEEP_SENT = 200;
/** After this, a screen stops waiting for the answer and shows the command as waiting. */
const PATIENCE_MS = 3000;

export class Outbox<N = unknown> {
  readonly items = new Store<Item<N>[]>([]);
  readonly isSending = new Store(false);

  private isAutomatic = false;
  private answers = new Map<string, unknown>();
  /** The urgent commands that this page has been told to send, and until when. */
  private wanted = new Map<string, number>();
  private turn = Promise.resolve();
  private failures = 0;
  private timer?: ReturnType<typeof setTimeout>;
  private channel?: BroadcastChannel;

  constructor(
    readonly owner: string,
    private credentials: Credentials,
  ) {}

  /** It sends by itself, or else only on `drain`. Returns how to stop. */
  start(isAutomatic: boolean): () => void {
    this.isAutomatic = isAutomatic;
    const listening = new AbortController();
    const channel = (this.channel = new BroadcastChannel(`outbox ${this.owner}`));
    channel.onmessage = () => void this.load();
    globalThis.addEventListener?.("online", () => this.nudge(), listening);
    void this.load().then(() => this.nudge());
    return () => {
      listening.abort();
      channel.close();
      clearTimeout(this.timer);
      [this.channel, this.isAutomatic] = [undefined, false];
    };
  }

  nudge(): void {
    if (this.isAutomatic) void this.drain();
  }

  async load(): Promise<Item<N>[]> {
    this.items.set((await (await database()).getAllFromIndex("outbox", "owner", this.owner)) as Item<N>[]);
    return this.items.get();
  }

  /** All of a change is saved, or none. It may touch the drafts too. */
  async change(write: (transaction: Transaction) => unknown): Promise<void> {
    const transaction = (await database()).transaction(["outbox", "drafts"], "readwrite", DURABLE);
    await Promise.all([write(transaction), transaction.done]);
    this.channel?.postMessage(null);
    await this.load();
  }

  async add(order: Order<N>, also?: (transaction: Transaction) => unknown): Promise<string> {
    const item = { ...order, owner: this.owner, key: newId(), savedAt: Date.now(), state: "waiting" };
    this.wanted.set(item.key, Date.now() + 2 * PATIENCE_MS);
    await this.change((it) => Promise.all([it.objectStore("outbox").add(item), also?.(it)]));
    return item.key;
  }

  /** The answer, or nothing if the command has to wait. One that is refused at once goes back to whoever gave it. */
  async submit(order: Order<N>): Promise<unknown> {
    const key = await this.add(order);
    this.answers.set(key, undefined);
    await Promise.race([this.drain(), new Promise((resolve) => setTimeout(resolve, PATIENCE_MS))]);
    const [item, answer] = [this.items.get().find((it) => it.key === key), this.answers.get(key)];
    this.answers.delete(key);
    if (item?.state !== "refused") return answer;
    await this.discard([item]);
    throw new Problem(item.refusal!);
  }

  async discard(items: Item<N>[]): Promise<void> {
    await this.change((it) => Promise.all(items.map((item) => it.objectStore("outbox").delete(item.seq))));
    this.nudge();
  }

  /** Sends commands again, in their old places, and drops others in the same step. Only a refused one gets a new key. */
  async resend(items: Item<N>[], dropping: Item<N>[] = []): Promise<void> {
    const again = items.map((it) => ({
      ...it,
      key: it.state === "refused" ? newId() : it.key,
      state: "waiting",
      refusal: undefined,
    }));
    again.forEach(({ key }) => this.wanted.set(key, Date.now() + 2 * PATIENCE_MS));
    await this.change((transaction) => {
      const store = transaction.objectStore("outbox");
      return Promise.all([...again.map((it) => store.put(it)), ...dropping.map((it) => store.delete(it.seq))]);
    });
    await this.drain();
  }

  /** Tries everything that waits, once. One tab sends at a time. */
  drain(): Promise<void> {
    const locks = globalThis.navigator?.locks;
    const pass = async () => await (locks ? locks.request(`outbox ${this.owner}`, () => this.pass()) : this.pass());
    return (this.turn = this.turn.then(pass, pass));
  }

  private async pass(): Promise<void> {
    clearTimeout(this.timer);
    this.isSending.set(true);
    try {
      for (let item; (item = await this.next());) {
        if (await this.attempt(item)) continue;
        await this.hold(() => true);
        if (this.isAutomatic) this.timer = setTimeout(() => this.nudge(), jitter(this.failures++, 30_000));
        return;
      }
      this.failures = 0;
      const sent = this.items.get().filter((it) => it.state === "sent");
      const old = sent.filter((it, n) => n < sent.length - KEEP_SENT || Date.now() - it.savedAt > KEEP_SENT_MS);
      if (old.length)
        await this.change((it) => Promise.all(old.map(({ seq }) => it.objectStore("outbox").delete(seq))));
    } finally {
      this.isSending.set(false);
    }
  }

  private async hold(isLate: (item: Item<N>) => boolean): Promise<void> {
    const late = (await this.load()).filter((it) => it.isUrgent && it.state === "waiting" && isLate(it));
    for (const item of late) await this.update(item, { state: "held" });
  }

  private async next(): Promise<Item<N> | undefined> {
    await this.hold(({ key }) => Date.now() > (this.wanted.get(key) ?? 0));
    const stuck = new Set<string | undefined>();
    return this.items.get().find(({ state, about }) => {
      if (state === "refused" && about) stuck.add(about);
      return state === "waiting" && !stuck.has(about);
    });
  }

  /** Whether the server gave its verdict. */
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

  /** Unless its owner has taken it back meanwhile. */
  private update(item: Item<N>, changes: Partial<Item<N>>): Promise<void> {
    return this.change(async (transaction) => {
      const store = transaction.objectStore("outbox");
      const stored = (await store.get(item.seq)) as Item<N> | undefined;
      if (stored?.key === item.key) await store.put({ ...stored, ...changes });
    });
  }
}
