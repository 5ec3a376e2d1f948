import "fake-indexeddb/auto";
import { expect, test, vi } from "vitest";
import { ANONYMOUS } from "./api";
import { Outbox } from "./outbox";

/** A server that applies each key once, behind a network that may lose a request or its answer. */
function fakeNetwork(outcomeOf) {
  const applied = new Map();
  vi.stubGlobal("fetch", async (url, { headers }) => {
    const outcome = outcomeOf(url);
    if (outcome === "request lost") {
      throw new TypeError();
    }
    if (typeof outcome === "number") {
      return Response.json({ status: outcome, code: "invalid" }, { status: outcome });
    }
    const key = headers.get("Idempotency-Key");
    if (!applied.has(key)) {
      applied.set(key, url);
    }
    if (outcome === "answer lost") {
      throw new TypeError();
    }
    return Response.json({});
  });
  return () => [...applied.values()];
}

const command = (url, more = {}) => ({ call: { method: "POST", url }, label: url, ...more });
const states = (outbox) => outbox.items.get().map((item) => item.state);

test.each([1, 2, 3, 4, 5, 6, 7, 8])(
  "each command is applied once and in order, through losses and reloads (seed %i)",
  async (seed) => {
    const random = (below) => {
      seed = (seed * 48271) % 2147483647;
      return seed % below;
    };
    const outcomes = ["request lost", "answer lost", 503, 401, "fine", "fine"];
    const applied = fakeNetwork(() => outcomes[random(outcomes.length)]);
    const owner = `seed ${seed}`;
    const urls = Array.from({ length: 25 }, (_, index) => `/${index}`);
    let outbox = new Outbox(owner, ANONYMOUS);
    for (const url of urls) {
      await outbox.add(command(url));
      if (random(2)) {
        await outbox.drain();
      }
      if (!random(4)) {
        outbox = new Outbox(owner, ANONYMOUS);
      }
    }
    do {
      await outbox.drain();
    } while (states(outbox).includes("waiting"));
    expect(applied()).toEqual(urls);
  },
);

test("a refused command stays, and holds back only those about the same thing", async () => {
  let isRefusing = true;
  const applied = fakeNetwork((url) => (url === "/seat" && isRefusing ? 409 : "fine"));
  const outbox = new Outbox("refused", ANONYMOUS);
  await outbox.add(command("/seat", { about: "a" }));
  await outbox.add(command("/round", { about: "a" }));
  await outbox.add(command("/other", { about: "b" }));
  await outbox.drain();
  expect(states(outbox)).toEqual(["refused", "waiting", "sent"]);
  isRefusing = false;
  await outbox.resend(outbox.items.get().slice(0, 1));
  expect(applied()).toEqual(["/other", "/seat", "/round"]);
});

test("an urgent command that a reload finds waiting is not sent, and nor is another person's", async () => {
  const applied = fakeNetwork(() => "fine");
  await new Outbox("ana", ANONYMOUS).add(command("/order", { isUrgent: true }));
  await new Outbox("beto", ANONYMOUS).add(command("/his"));
  const reloaded = new Outbox("ana", ANONYMOUS);
  await reloaded.drain();
  expect([states(reloaded), applied()]).toEqual([["held"], []]);
});
