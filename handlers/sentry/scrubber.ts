// Sentry's scrubber replaces a whole text with "[Filtered]" if one of these words is in it.
import type { JsonObject } from 'errhub';

const WORDS = /passw(?:or)?d|secret|api_?key|auth|credentials|mysql_pwd|private_?key|token/i;
const REDACTED_PARAMETER = /(?<=[?&])[\w.%-]+=(?=\[redacted\])/g;

/** `?page=2&token=[redacted]` becomes `?page=2&[redacted]`, so that a secret which is gone does not cost its URL. */
export function withoutSecretNames(values: JsonObject): JsonObject {
  const json = JSON.stringify(values);
  const changed = json.replace(REDACTED_PARAMETER, (name) => (WORDS.test(name) ? '' : name));
  return changed === json ? values : JSON.parse(changed);
}
