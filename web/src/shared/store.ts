import { useSyncExternalStore } from "react";

/** A value that components can watch and anything can change. */
export class Store<T> {
  private listeners = new Set<() => void>();

  constructor(private value: T) {}

  get = (): T => this.value;

  set(value: T): void {
    this.value = value;
    this.listeners.forEach((listener) => listener());
  }

  subscribe = (listener: () => void): (() => void) => {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  };
}

/** One that outlasts the page, and that every tab shares. */
export class Setting<T> extends Store<T> {
  private key: string;

  constructor(name: string, usual: T) {
    const key = `bitacora.${name}`;
    const read = (): T => {
      try {
        return (JSON.parse(localStorage.getItem(key) ?? "null") as T | null) ?? usual;
      } catch {
        return usual;
      }
    };
    super(read());
    this.key = key;
    globalThis.addEventListener?.("storage", (event) => [key, null].includes(event.key) && super.set(read()));
  }

  override set(value: T): void {
    try {
      localStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      // With storage full or forbidden, it holds for this page.
    }
    super.set(value);
  }
}

export function useStore<T>(store: Store<T>): T {
  return useSyncExternalStore(store.subscribe, store.get);
}
