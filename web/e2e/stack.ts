// A real `bitacora dev`, with its own PostgreSQL and NATS, on loopback.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseEnv } from "node:util";

const BINARY = process.env.BITACORA ?? join(import.meta.dirname, "../../target/debug/bitacora");

export class Stack {
  dir = mkdtempSync(join(tmpdir(), "bitacora-e2e-"));
  env: Record<string, string> = {};
  private child;
  private tokens = new Map();
  private position = "0";

  constructor(private settings = {}) {
    chmodSync(this.dir, 0o755);
  }

  get url() {
    return this.env.BITACORA_URL;
  }

  /** A restart reuses the same port. */
  async start() {
    const port = this.url ? new URL(this.url).port : "0";
    this.child = spawn(BINARY, ["dev", "--data-dir", this.dir, "--port", port], {
      env: { ...process.env, ...this.settings },
    });
    let output = "";
    await new Promise((resolve, reject) => {
      this.child.stderr.on("data", (text) => {
        output += text;
      });
      this.child.stdout.on("data", (text) => {
        if (`${text}`.includes("is ready")) {
          resolve(null);
        }
      });
      this.child.on("error", reject);
      this.child.on("exit", () => reject(new Error(output)));
    });
    this.env = parseEnv(readFileSync(join(this.dir, "env"), "utf8"));
  }

  async stop() {
    if (this.child.exitCode !== null) {
      return;
    }
    const wasSignalled = this.child.kill();
    if (wasSignalled) {
      await once(this.child, "exit");
    }
  }

  async remove() {
    await this.stop();
    rmSync(this.dir, { recursive: true });
  }

  /**
   * Calls the API as a demo user. It passes on the last log position, so reads see earlier writes.
   */
  async call(method, path, body?, who = "admin") {
    if (who && !this.tokens.has(who)) {
      const login = await this.call(
        "POST",
        "/api/auth/login",
        { email: `${who}@demo.com`, password: `${who}123` },
        "",
      );
      this.tokens.set(who, login.access_token);
    }
    const isFile = body instanceof Buffer;
    const headers = {
      Authorization: `Bearer ${this.tokens.get(who)}`,
      "Content-Type": isFile ? "application/octet-stream" : "application/json",
      "X-Min-Position": this.position,
    };
    const response = await fetch(this.url + path, {
      method,
      headers,
      body: isFile ? body : JSON.stringify(body),
    });
    if (response.status === 401 && this.tokens.has(who)) {
      this.tokens.delete(who);
      return this.call(method, path, body, who);
    }
    if (!response.ok) {
      throw new Error(`${method} ${path}: ${await response.text()}`);
    }
    this.position = response.headers.get("X-Log-Position") ?? this.position;
    return response.json();
  }

  async table(code) {
    const tables = await this.call("GET", "/api/admin/tables");
    const table = tables.find((table) => table.code === code);
    const qr = await this.call("GET", `/api/admin/tables/${table.id}/qr`);
    const link = new URL(qr.url, this.url);
    const party = async () => {
      const sessions = await this.call("GET", `/api/waiter/sessions?branch_id=${table.branch_id}`);
      return sessions.find((session) => session.table_id === table.id);
    };
    return { ...table, link: link.pathname + link.search + link.hash, party };
  }

  async hire(name, role, branchId?) {
    const person = { email: `${name}@demo.com`, password: `${name}123`, first_name: name };
    const [firstBranch] = await this.call("GET", "/api/admin/branches");
    const branch_id = branchId ?? firstBranch.id;
    return this.call("POST", "/api/admin/staff", {
      ...person,
      branch_roles: [["ADMIN", "AUDITOR"].includes(role) ? { role } : { role, branch_id }],
    });
  }
}
