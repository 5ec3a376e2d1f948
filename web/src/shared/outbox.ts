// Commands that are saved before they are sent, and sent in order, as the person who gave them.

import type { IDBPTransaction } from "idb";
import { type Call, type Credentials, sendWithPosition } from "./api";
import { backoffMs } from "./backoff";
import { database, DURABLE } from "./database";
import { newId } from "./ids";
import { Problem, type Refusal } from "./problem";
import { queryClient } from "./queries";
import { Store } from "./store";
import { advance, isComplete, type Upload } from "./uploads";

export interface Command<N = unknown> {
  call: Call;
  /** The text that the outbox shows for it. */
  label: string;
  /** The id of its subject. A refused command blocks only later ones with the same subject. */
  about?: string;
  /** If it cannot be sent at once, it is held until the user confirms it again. */
  isUrgent?: boolean;
  /** Data that the app needs to display or correct it. */
  note?: N;
  /** Files to send once the server has accepted it. They do not hold back other commands. */
  uploads?: Upload[];
}

/** Stored in IndexedDB, so its fields, including the inherited ones, must keep their names. */
export interface OutboxItem<N = unknown> extends Command<N> {
  seq: number;
  owner: string;
  key: string;
  savedAt: number;
  state: "waiting" | "held" | "uploading" | "sent" | "refused";
  /** Why it was refused, or why the last try failed. */
  refusal?: Refusal;
  /** Once it is sent: its position in the log. */
  position?: number;
}

type Transaction = IDBPTransaction<unknown, string[], "readwrite">;

const KEEP_SENT_MS = 30 * 86_400_000;
const KEEP_SENT = 200;
/** After this, a screen stops waiting for the answer and shows the command as waiting. */
const SUBMIT_WAIT_MS = 3000;
const URGENT_DEADLINE_MS = 2 * SUBMIT_WAIT_MS;
const MAX_RETRY_DELAY_MS = 30_000;

export class Outbox<N = unknown> {
  readonly items = new Store<OutboxItem<N>[]>([]);
  readonly isSending = new Store(false);

  private isAutomatic = false;
  private responses = new Map<string, unknown>();
  /** By key, until when an urgent command may be sent. Not stored, so a reload holds them all. */
  private urgentDeadlines = new Map<string, number>();
  private lastDrain = Promise.resolve();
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
    globalThis.addEventListener?.("online", () => this.drainIfAutomatic(), listening);
    void this.load().then(() => this.drainIfAutomatic());
    return () => {
      listening.abort();
      channel.close();
      clearTimeout(this.timer);
      this.channel = undefined;
      this.isAutomatic = false;
    };
  }

  drainIfAutomatic(): void {
    if (this.isAutomatic) {
      void this.drain();
    }
  }

  async load(): Promise<OutboxItem<N>[]> {
    const db = await database();
    const items = await db.getAllFromIndex("outbox", "owner", this.owner);
    this.items.set(items as OutboxItem<N>[]);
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

  async add(
    command: Command<N>,
    alsoWrite?: (transaction: Transaction) => unknown,
  ): Promise<string> {
    const item = {
      ...command,
      owner: this.owner,
      key: newId(),
      savedAt: Date.now(),
      state: "waiting",
    };
    this.urgentDeadlines.set(item.key, Date.now() + URGENT_DEADLINE_MS);
    await this.change((transaction) =>
      Promise.all([transaction.objectStore("outbox").add(item), alsoWrite?.(transaction)]),
    );
    return item.key;
  }

  /**
   * Returns the response, or `undefined` if the command has to wait. If the server refuses it at
   * once, it leaves the outbox and the refusal is thrown.
   */
  async submit(command: Command<N>): Promise<unknown> {
    const key = await this.add(command);
    this.responses.set(key, undefined);
    const timeout = new Promise((resolve) => setTimeout(resolve, SUBMIT_WAIT_MS));
    await Promise.race([this.drain(), timeout]);
    const item = this.items.get().find((item) => item.key === key);
    const answer = this.responses.get(key);
    this.responses.delete(key);
    if (item?.state !== "refused") {
      return answer;
    }
    await this.discard([item]);
    throw new Problem(item.refusal!);
  }

  async discard(items: OutboxItem<N>[]): Promise<void> {
    await this.delete(items);
    this.drainIfAutomatic();
  }

  /**
   * Queues commands again in their original order, and deletes `dropping` in the same transaction.
   * Only a refused command gets a new key, because any other may already have been applied.
   */
  async resend(items: OutboxItem<N>[], dropping: OutboxItem<N>[] = []): Promise<void> {
    const requeued = items.map((item) => ({
      ...item,
      key: item.state === "refused" ? newId() : item.key,
      state: "waiting",
      refusal: undefined,
      uploads: item.uploads?.map((upload) => ({ ...upload, progress: undefined })),
    }));
    for (const { key } of requeued) {
      this.urgentDeadlines.set(key, Date.now() + URGENT_DEADLINE_MS);
    }
    await this.change((transaction) => {
      const store = transaction.objectStore("outbox");
      const puts = requeued.map((item) => store.put(item));
      const deletes = dropping.map((item) => store.delete(item.seq));
      return Promise.all([...puts, ...deletes]);
    });
    await this.drain();
  }

  /** Tries each waiting command once. A lock lets only one tab send at a time. */
  drain(): Promise<void> {
    const locks = globalThis.navigator?.locks;
    const sendUnderLock = async () => {
      if (locks) {
        await locks.request(`outbox ${this.owner}`, () => this.sendWaiting());
      } else {
        await this.sendWaiting();
      }
    };
    this.lastDrain = this.lastDrain.then(sendUnderLock, sendUnderLock);
    return this.lastDrain;
  }

  private async sendWaiting(): Promise<void> {
    clearTimeout(this.timer);
    this.isSending.set(true);
    try {
      let item = await this.next();
      while (item) {
        const isSettled = await this.attempt(item);
        if (!isSettled) {
          await this.holdUrgent(() => true);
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
    if (!this.isAutomatic) {
      return;
    }
    this.timer = setTimeout(
      () => this.drainIfAutomatic(),
      backoffMs(this.failures, MAX_RETRY_DELAY_MS),
    );
    this.failures += 1;
  }

  private async deleteOldSent(): Promise<void> {
    const sent = this.items.get().filter((item) => item.state === "sent");
    const excess = sent.length - KEEP_SENT;
    const old = sent.filter(
      (item, index) => index < excess || Date.now() - item.savedAt > KEEP_SENT_MS,
    );
    if (old.length) {
      await this.delete(old);
    }
  }

  private delete(items: OutboxItem<N>[]): Promise<void> {
    return this.change((transaction) => {
      const store = transaction.objectStore("outbox");
      return Promise.all(items.map((item) => store.delete(item.seq)));
    });
  }

  private async holdUrgent(isLate: (item: OutboxItem<N>) => boolean): Promise<void> {
    const items = await this.load();
    const late = items.filter((item) => item.isUrgent && item.state === "waiting" && isLate(item));
    for (const item of late) {
      await this.update(item, { state: "held" });
    }
  }

  private async next(): Promise<OutboxItem<N> | undefined> {
    await this.holdUrgent(({ key }) => Date.now() > (this.urgentDeadlines.get(key) ?? 0));
    const blockedSubjects = new Set<string | undefined>();
    for (const item of this.items.get()) {
      if (item.state === "refused" && item.about) {
        blockedSubjects.add(item.about);
      }
      if (item.state === "waiting" && !blockedSubjects.has(item.about)) {
        return item;
      }
    }
    return this.items.get().find((item) => item.state === "uploading");
  }

  /** Returns whether the server accepted or refused it, as opposed to a temporary failure. */
  private async attempt(item: OutboxItem<N>): Promise<boolean> {
    try {
      if (item.state === "uploading") {
        await this.sendNextPart(item);
      } else {
        await this.sendCommand(item);
      }
      return true;
    } catch (error) {
      const { isTransient, refusal } = Problem.of(error);
      await this.update(item, isTransient ? { refusal } : { state: "refused", refusal });
      return !isTransient;
    }
  }

  private async sendCommand(item: OutboxItem<N>): Promise<void> {
    const { answer, position } = await sendWithPosition(item.call, {
      key: item.key,
      as: this.credentials,
    });
    if (this.responses.has(item.key)) {
      this.responses.set(item.key, answer);
    }
    await this.recordProgress(item, { position, uploads: item.uploads });
    void queryClient.invalidateQueries();
  }

  private async sendNextPart(item: OutboxItem<N>): Promise<void> {
    const uploads = item.uploads!;
    const index = uploads.findIndex((upload) => !isComplete(upload));
    const advanced = await advance(uploads[index]!, this.credentials);
    this.failures = 0;
    await this.recordProgress(item, { uploads: uploads.with(index, advanced) });
  }

  /** The body stays until every file has arrived, since a refused file means sending it again. */
  private recordProgress(
    item: OutboxItem<N>,
    progress: Pick<OutboxItem<N>, "position" | "uploads">,
  ): Promise<void> {
    const hasArrived = (progress.uploads ?? []).every(isComplete);
    return this.update(item, {
      ...progress,
      state: hasArrived ? "sent" : "uploading",
      refusal: undefined,
      call: hasArrived ? { ...item.call, body: undefined } : item.call,
    });
  }

  /** Does nothing if the user has since discarded or replaced the command. */
  private update(item: OutboxItem<N>, changes: Partial<OutboxItem<N>>): Promise<void> {
    return this.change(async (transaction) => {
      const store = transaction.objectStore("outbox");
      const stored = (await store.get(item.seq)) as OutboxItem<N> | undefined;
      if (stored?.key === item.key) {
        await store.put({ ...stored, ...changes });
      }
    });
  }
}
