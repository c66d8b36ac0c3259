// All that the making of a report knows of redaction. It is handed a `Redactor`, and imports no rule.
import type { Span } from '../internal/truncate.js';

/** Where a text stands, which decides what may be hidden in it. The program's `values` are hidden in all three. */
export type TextKind =
  /** Messages, properties, context, breadcrumbs and the request: secrets, their copies, and a statement's data. */
  | 'text'
  /** `$fingerprint`, `$route`, `$tags` and `$user`: a secret that stands there, but no copy. */
  | 'label'
  /** Frames, class names and `code`: only a secret that the built-in rules find there, whatever else the report holds. */
  | 'code';

/** Where a value lies: under `key` in `holder`, which lies in `outer`. */
export interface Field {
  readonly holder: object;
  readonly key: string;
  readonly outer?: Field | undefined;
}

/** Starts to redact one report, whose context has this `$redact`. */
export type Redactor = ($redact: unknown) => Redaction;

/** One pass over one report. What it learns goes no further. */
export interface Redaction {
  /** What to hide in a text, which lies under `key`. */
  find(text: string, kind: TextKind, key?: string): Span[];
  /** Whether to hide a value whole. */
  shouldRedact(value: unknown, field: Field): boolean;
  /** A list without those of its items that their neighbours show to be secret. */
  redactItems(list: unknown[], field: Field | undefined): unknown[];
  /** Whether to hide a user's name or address. */
  shouldRedactPerson(text: string): boolean;
  /** Learns the secrets in a value that the report leaves out, for the sake of their copies. */
  learnSecrets(value: unknown): void;
  /** Adds the `$redact` of an error within the report. */
  addConfig($redact: unknown): void;
  /** A second and last pass, if this one found a secret only after it had already shown a copy of it. */
  secondPass(): Redaction | undefined;
}

export const NO_REDACTION: Redaction = {
  find: () => [],
  shouldRedact: () => false,
  redactItems: (list) => list,
  shouldRedactPerson: () => false,
  learnSecrets() {},
  addConfig() {},
  secondPass: () => undefined,
};

/** What `pass` makes, with the copies of all the secrets that it has met hidden too. It runs once or twice. */
export function withRedaction<T>(first: Redaction, pass: (redaction: Redaction) => T): T {
  const result = pass(first);
  const second = first.secondPass();
  return second ? pass(second) : result;
}
