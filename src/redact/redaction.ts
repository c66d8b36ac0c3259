// Defines the interface between redaction and the code that builds reports. That code receives a `Redactor`
// as an argument, and does not import the redaction rules itself.
import type { Span } from '../internal/truncate.js';

/**
 * Identifies the part of a report that a string belongs to, which decides how the string is redacted. The
 * values in the application's `redact.values` option are redacted in all three kinds.
 */
export type TextKind =
  /**
   * Messages, error properties, context, breadcrumbs and request data. All rules apply, and secrets that were
   * found elsewhere in the report are redacted here too.
   */
  | 'text'
  /**
   * The context keys `$fingerprint`, `$route`, `$tags` and `$user`. All rules apply to the string itself, but
   * it is not searched for secrets that were found elsewhere in the report.
   */
  | 'label'
  /**
   * Stack frames, class names and `error.code`. The built-in rules apply, but the application's extra key
   * names and the secrets that were found elsewhere in the report do not.
   */
  | 'code';

/**
 * The location of a value in nested data. The value is `holder[key]`, and `outer` is the location of
 * `holder`.
 */
export interface Field {
  readonly holder: object;
  readonly key: string;
  readonly outer?: Field | undefined;
}

/**
 * Creates the {@link Redaction} for one report. `$redact` is the extra redaction config in the error's
 * context.
 */
export type Redactor = ($redact: unknown) => Redaction;

/** Redacts the contents of one report. The secrets that it finds are never used for other reports. */
export interface Redaction {
  /** Returns the ranges of `text` to redact. `key` is the name of the property that holds the text. */
  find(text: string, kind: TextKind, key?: string): Span[];
  /** Returns true if the whole value of a property must be replaced with `[redacted]`. */
  shouldRedact(value: unknown, field: Field): boolean;
  /** Returns the array with secret items redacted, such as the item that follows `'--password'`. */
  redactItems(list: unknown[], field: Field | undefined): unknown[];
  /** Returns true if `text`, which is a user's name or email address, must be redacted as personal data. */
  shouldRedactPerson(text: string): boolean;
  /**
   * Records the secrets in a value that is not included in the report, so that they are still redacted if
   * they appear elsewhere, such as in the error message.
   */
  learnSecrets(value: unknown): void;
  /** Adds the redaction config (the `$redact` context key) of an error that is nested inside the report. */
  addConfig($redact: unknown): void;
  /**
   * Returns a new `Redaction` if the report must be built again, or `undefined` if not. A second pass is
   * needed when the first one output a secret that it recognized only later. There is never a third pass.
   */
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

/**
 * Calls `pass` to build redacted output, and returns the result. Calls `pass` a second time if the first
 * result may still contain a secret, such as a password that appears in a message before the `password`
 * property that identifies it.
 */
export function withRedaction<T>(first: Redaction, pass: (redaction: Redaction) => T): T {
  const result = pass(first);
  const second = first.secondPass();
  return second ? pass(second) : result;
}
