// Appends through Emmett as the benchmark's own writers do, and prints the appends a second.
// Usage: DATABASE_URL=… node emmett.js WRITERS POOL_SIZE SECONDS
import { randomUUID } from "node:crypto";
import { getPostgreSQLEventStore } from "@event-driven-io/emmett-postgresql";
import pg from "pg";

const EVENTS_A_STREAM = 10;
const [writers, max, seconds] = process.argv.slice(2).map(Number);
const connectionString = process.env.DATABASE_URL ?? "";
const pool = new pg.Pool({ connectionString, max });
const store = getPostgreSQLEventStore(connectionString, { connectionOptions: { pooled: true, pool } });
await store.schema.migrate();

/** @type {() => Promise<number>} */
const stored = async () => Number((await pool.query("select count(*) from emt_messages")).rows[0].count);

/** @type {(until: number) => Promise<number>} */
async function write(until) {
  let count = 0;
  for (let stream = ""; performance.now() < until; count++) {
    const version = count % EVENTS_A_STREAM;
    stream = version === 0 ? `session-${randomUUID()}` : stream;
    const event = { type: "RoundPlaced", data: { round_id: randomUUID(), notes: "sin cebolla ".repeat(16) } };
    await store.appendToStream(stream, [event], { expectedStreamVersion: BigInt(version) });
  }
  return count;
}

/** @type {(seconds: number) => Promise<number>} */
async function rate(seconds) {
  const before = await stored();
  const started = performance.now();
  const counts = await Promise.all(Array.from({ length: writers }, () => write(started + seconds * 1000)));
  const elapsed = (performance.now() - started) / 1000;
  const count = counts.reduce((sum, count) => sum + count);
  if ((await stored()) - before !== count) throw new Error("Emmett did not store what it acknowledged");
  return count / elapsed;
}

// The first run opens the connections, and lets the JIT compile.
await rate(2);
console.log(await rate(seconds));
await pool.end();
