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

/** A store that is saved in localStorage and shared by all tabs. */
export class Setting<T> extends Store<T> {
  private key: string;

  constructor(name: string, defaultValue: T) {
    const key = `bitacora.${name}`;
    const read = (): T => {
      try {
        return (JSON.parse(localStorage.getItem(key) ?? "null") as T | null) ?? defaultValue;
      } catch {
        return defaultValue;
      }
    };
    super(read());
    this.key = key;
    globalThis.addEventListener?.("storage", (event) => {
      // A null key means that the whole storage was cleared.
      if (event.key === key || event.key === null) {
        super.set(read());
      }
    });
  }

  override set(value: T): void {
    try {
      localStorage.setItem(this.key, JSON.stringify(value));
    } catch {
      // If storage is full or blocked, the value lasts only as long as this page.
    }
    super.set(value);
  }
}

export function useStore<T>(store: Store<T>): T {
  return useSyncExternalStore(store.subscribe, store.get);
}
