// Today's server on a sample's database.

import { type ChildProcessWithoutNullStreams, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { Stack } from "../stack";

const BINARY = process.env.BITACORA ?? join(import.meta.dirname, "../../../target/debug/bitacora");

/** An empty `bitacora dev` lends its PostgreSQL and NATS to a second node, which is the one at `url`. */
export class SampleStack extends Stack {
  private node?: ChildProcessWithoutNullStreams;

  async restore(folder: string) {
    writeFileSync(join(this.dir, "demo-filled"), "");
    await this.start();

    const database = new URL(this.env.DATABASE_URL);
    execFileSync("psql", [database.href, "--command", "create database sample"]);
    database.pathname = "sample";
    const env = {
      ...this.env,
      PATH: process.env.PATH,
      DATABASE_URL: database.href,
      MASTER_KEY: readFileSync(join(folder, "master-key.txt"), "utf8").trim(),
      SECURE_COOKIES: "false",
    };
    execFileSync(BINARY, ["restore", join(folder, "database.dump")], { env });

    // One NATS takes one log's relay, and that is the lender's. Without it, a node reads the log itself.
    const roles = "api,gateway,projector";
    this.node = spawn(BINARY, ["serve", "--listen", "127.0.0.1:0", "--roles", roles], { env });
    this.env.BITACORA_URL = `http://${await addressOf(this.node)}`;
  }

  override async stop() {
    if (this.node?.exitCode === null && this.node.kill()) {
      await once(this.node, "exit");
    }
    await super.stop();
  }
}

function addressOf(node: ChildProcessWithoutNullStreams): Promise<string> {
  const log: string[] = [];
  return new Promise((resolve, reject) => {
    createInterface(node.stderr).on("line", (line) => {
      log.push(line);
      if (line.includes('"message":"listening"')) {
        resolve(JSON.parse(line).address);
      }
    });
    node.on("error", reject);
    node.on("exit", () => reject(new Error(log.join("\n"))));
  });
}
