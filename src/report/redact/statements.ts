// Recognises SQL statements. English has "select", "update" and "delete from" too, so it takes more than a verb.
import { lazy } from './lazy.js';
import type { Span } from './spans.js';
import { findValuesFrom } from './statement-values.js';

const NAME = String.raw`(?:[\w."\\\x60[\]$]{1,130}|["\x60[][\w ]{1,64}["\x60\]])`;
const TABLE = `${NAME}(?: as)?(?: ${NAME})?`;
const COMPARISON = String.raw`\s{0,8}(?:[=<>!(]|(?:not )?(?:i?like|between|in ?\()|is (?:not )?null)`;
const VERB = String.raw`(?:select|insert|update|delete|replace|merge|upsert|with|call|exec|execute|create|alter|set|grant|copy|declare|do)\s`;

/** Every start of a statement has one of these words. */
const HINT = /(?:into|insert|set|from|select|table|call|exec|execute|query:|sql:)\s/i;

const starts = lazy(() => [
  new RegExp(
    [
      String.raw`\b(?:insert|upsert|replace|merge)(?: ignore| or \w{4,8})?\s+into\s+${NAME}(?: as \w{1,64})?\s*(?:\((?!\w+ ')|(?:values?|select|set|using)\b)`,
      String.raw`\bupdate(?: only| ignore| or \w{4,8})?\s+${TABLE}\s+set\s+(?:\(|${NAME}\s*=)`,
      String.raw`\bfrom\s+${TABLE}\s+(?:where\s[\s(]{0,16}(?:not )?${NAME}${COMPARISON}|(?:\w{4,5} ){0,2}join\s+${TABLE}\s+on\b)`,
      String.raw`\b(?:where|having)\s[\s(]{0,16}${NAME} ?[=<>!~@]{1,3} ?'(?<=\b(?:select|delete)\s[^\n]{1,500})`,
      String.raw`\bselect\s+(?:distinct\s+)?(?:\*\s+from\b|\w{1,64}\(['$?*]|["\x60]\w{1,64}["\x60](?:[.,]| as | from ["\x60]))`,
      String.raw`\b(?:failed query|sql): (?=${VERB})`,
    ].join('|'),
    'i',
  ),
  // In capitals, less will do.
  new RegExp(
    String.raw`\b(?:SELECT\s+'|FROM\s+${TABLE}\s+WHERE\s|INSERT\s+${NAME}\s+VALUES|CALL ${NAME}\(|EXEC(?:UTE)? ${NAME} [@N']|(?:CREATE|ALTER) TABLE ${NAME} (?:\(|ADD|ALTER))`,
  ),
]);

const startsWithVerb = lazy(
  () => new RegExp(String.raw`^[\s(]{0,64}(?:(?:\/\*[^*]{0,200}\*\/|--[^\n]{0,200}\n)\s{0,64})?${VERB}`, 'i'),
);

/** Whether a text that is meant to be a statement, such as the property `sql`, is one. */
export function isStatement(text: unknown): text is string {
  return typeof text === 'string' && startsWithVerb().test(text);
}

/** Finds the literals and bound values of the statements in a text. */
export function findStatementValues(text: string, spans: Span[]): void {
  if (!HINT.test(text)) return;
  const start = Math.min(...starts().map((pattern) => pattern.exec(text)?.index ?? Infinity));
  if (start === Infinity) return;
  // A SELECT may be recognised only at its FROM.
  const select = text.slice(0, start).search(/\bselect\s/i);
  findValuesFrom(text, select === -1 ? start : select, spans);
}
