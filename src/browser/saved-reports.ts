// Keeps undelivered reports in the browser's storage, so that they can be sent after the next page load.
import { safeCall } from '../internal/safe-access.js';

/** The part of the DOM's `Storage` that errhub uses. */
export interface ReportStorage {
  readonly length: number;
  key(index: number): string | null;
  getItem(key: string): string | null;
  setItem(key: string, value: string): void;
  removeItem(key: string): void;
}

export interface SavedReports {
  all(): string[];
  add(json: string): void;
  delete(json: string): void;
}

/**
 * The maximum total size of the saved reports. A browser allows about five million characters in
 * `localStorage`, and the application needs most of that for itself.
 */
const MAX_CHARACTERS = 250_000;

/**
 * Keeps the unsent reports for `url` in `storage`. Each report has its own key, so two tabs cannot overwrite
 * each other. Storage that is full or blocked is ignored.
 */
export function savedReports(storage: ReportStorage, url: string): SavedReports {
  const prefix = `errhub ${url} `;
  // A serialized report starts with `{"id":"`, followed by the 32 digits of its id.
  const keyOf = (json: string): string => prefix + json.slice(7, 39);
  const all = (): string[] =>
    safeCall(
      () =>
        Array.from({ length: storage.length }, (_, index) => storage.key(index))
          .map((key) => (key?.startsWith(prefix) && storage.getItem(key)) || '')
          .filter((json) => storage.getItem(keyOf(json))),
      [],
    );
  return {
    all,
    add: (json) =>
      safeCall(() => (all().join('') + json).length <= MAX_CHARACTERS && storage.setItem(keyOf(json), json)),
    delete: (json) => safeCall(() => storage.removeItem(keyOf(json))),
  };
}
