// The server's refusals, in the reader's language.

import type { Schema } from "./api";
import {
  BY_CODE,
  byCode,
  translateFieldError,
  equalsAccountText,
  sessionClosedText,
} from "./problemTexts";

export type Refusal = Pick<Schema["Problem"], "status" | "code"> & Partial<Schema["Problem"]>;

export class Problem extends Error {
  constructor(readonly refusal: Refusal) {
    super(refusal.detail ?? refusal.code);
  }

  static of(error: unknown): Problem {
    if (error instanceof Problem) {
      return error;
    }
    const code = error instanceof DOMException ? "no_storage" : "internal";
    return new Problem({ status: 500, code, detail: String(error) });
  }

  get code(): string {
    return this.refusal.code;
  }

  /** Whether the same request may succeed on a retry, or may have succeeded already. */
  get isTransient(): boolean {
    const { status } = this.refusal;
    return [0, 401, 408, 429].includes(status) || status >= 500;
  }

  get text(): string {
    if (this.code === "equals_account" && this.refusal.detail?.includes("operator")) {
      return equalsAccountText("askOperator");
    }
    if (this.code === "session_closed" && this.refusal.detail?.includes("Reopen")) {
      return sessionClosedText("reopen");
    }
    if (this.code in BY_CODE) {
      return byCode(this.code as keyof typeof BY_CODE);
    }
    return this.refusal.detail ?? this.code;
  }

  /** Translated messages by field path, such as `items.2.qty`. */
  get fieldErrors(): Record<string, string> {
    const messages: [string, string][] = [];
    for (const { field, message } of this.refusal.errors ?? []) {
      const path = field.replace(/\[(\d+)]/g, ".$1");
      const text = this.code === "invalid" ? translateFieldError(message, path) : this.text;
      messages.push([path, text]);
    }
    return Object.fromEntries(messages);
  }

  /** The text followed by the distinct field errors, up to `maxMessages` in all. */
  summary(maxMessages: number): string {
    const messages = new Set([this.text, ...Object.values(this.fieldErrors)]);
    return [...messages].slice(0, maxMessages).join(" ");
  }
}

/** The first error for anything inside `path`, such as `items.2.qty` for `items.2`. */
export function firstErrorUnder(errors: Record<string, string>, path: string): string | undefined {
  const found = Object.entries(errors).find(([key]) => key.startsWith(`${path}.`));
  return found?.[1];
}
