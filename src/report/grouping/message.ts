// Finds the part of an error's message that is the same each time, such as "user not found" in "user 42 not
// found". Only that part is used to decide which reports are the same bug.
import { lazy, memoize } from '../../internal/memoize.js';
import type { StackOrigin } from './origin.js';

const MAX_MESSAGE_LENGTH = 2000;
/**
 * A library's message is fixed text from its source code plus some input. If more than this many words are
 * not in the source code, they are probably another error's message and not input, so they are kept.
 */
const MAX_INPUT_WORDS = 3;

/**
 * Browser failures whose stack trace is useless or differs between browsers. They are grouped by message
 * only.
 */
const STACKLESS_MESSAGES: [name: string, pattern: RegExp][] = [
  [
    'network',
    /^(?:Failed to fetch|Load failed|NetworkError when attempting to fetch resource\.)(?: \(.*\))?$/,
  ],
  [
    'chunk',
    /^(?:Loading (?:CSS )?chunk |Failed to load chunk |Unable to preload CSS|Importing a module script failed)|^[\w ]{0,20}dynamically imported module/,
  ],
];

/** Matches the messages of a stack overflow in V8, JavaScriptCore and SpiderMonkey. */
export const STACK_OVERFLOW = /^(?:Maximum call stack size exceeded|too much recursion)/;

/**
 * Matches each JavaScript engine's message for reading or setting a property of `undefined` or `null`. Each
 * pattern captures the property's name.
 */
const PROPERTY_ACCESS = [
  /^Cannot (?:read|set) properties of \w+ \((?:reading|setting) '(.*)'\)/,
  /^(?:Cannot (?:read|set|destructure)|can't access) property ["']?([^"',\s]*)/,
  /^\w+ is not an object \(evaluating '(?:.*?\.([\w$#]+)(?: = .*)?|.*\])'\)/,
];

/**
 * Built-in error messages that differ between JavaScript engines or that quote input, each with a fixed name
 * to use instead. If a pattern captures an identifier, such as `save` in "cart.save is not a function", it is
 * added to the name.
 */
const KNOWN_MESSAGES: [name: string, pattern: RegExp][] = [
  ['not iterable', /^(?!.*"[^"]*$).* is not (?:async )?iterable\b/],
  ['not a function', /^(?:.*?\.([\w$#]+)|([\w$]{3,})|.*?)\)? is not a (?:function|constructor)\b/],
  ['not defined', /^(?:([\w$]+) is not defined$|Can't find variable: ([\w$]+))/],
  ['not initialized', /^(?:Cannot|can't) access .*(?:before initialization|uninitialized variable)/],
  [
    'circular JSON',
    /^(?:Converting circular structure|cyclic object value|JSON.stringify cannot serialize cyclic)/,
  ],
  ['JSON', /^JSON[. ][Pp]arse|(?:is not valid|in|after|end of) JSON\b/],
  ['invalid date', /^Invalid (?:time value|date)$/i],
  [
    'invalid URL',
    /^(?:Failed to construct 'URL': )?Invalid URL(?:$|:)|^URL constructor: |cannot be parsed as a URL/,
  ],
  [
    'invalid BigInt',
    /^Cannot convert .* to a BigInt|^invalid BigInt syntax|^Failed to parse String to BigInt/,
  ],
];

/**
 * Messages in which only the start identifies the failure, such as "Minified React error #418" or "Command
 * failed: git". The text after that varies, so it is ignored.
 */
const LEADING_DETAILS: [name: string, pattern: RegExp][] = [
  ['React', /^Minified React error #(\d+)/],
  ['command', /^Command (?:failed|timed out|was killed)[^:\n]*: ["']?(?:\S*[\\/])?([^\s"']+)/],
];

/**
 * Returns a fixed name, such as "network" for "Failed to fetch", if the message is that of a browser failure
 * without a useful stack trace.
 */
export function stacklessFailure(message: string): string | undefined {
  return findKnown(STACKLESS_MESSAGES, message.slice(0, MAX_MESSAGE_LENGTH));
}

/** The details of an error that are needed to separate the fixed text of its message from the input in it. */
export interface MessageFacts {
  name: string;
  message: string;
  /** The string literals in the constructors of the error's class. */
  classLiterals: readonly string[];
}

/**
 * Returns the words of a message that do not depend on input, sorted and without duplicates. For example,
 * "user 42 not found" becomes "found not user".
 */
export function constantPart(
  { name, message: whole, classLiterals }: MessageFacts,
  origin: StackOrigin,
): string {
  const message = whole.slice(0, MAX_MESSAGE_LENGTH);
  const isBuiltIn = /^(?:Type|Range|Syntax|Reference|URI)Error$/.test(name);
  const known =
    findKnown(LEADING_DETAILS, message) ??
    (isBuiltIn ? (propertyAccess(message, origin) ?? findKnown(KNOWN_MESSAGES, message)) : undefined);
  if (known) return known;

  const isOwn = origin.creator === 'application';
  const literals = (isOwn ? [...origin.literals, ...classLiterals] : origin.literals).filter((text) =>
    occursIn(message, text),
  );
  const written = wordsOfLiterals(literals.join(' '));
  if (isOwn && written.length > 0) return written.join(' ');

  // Built-in errors end with the invalid input, as in "Invalid time zone specified: Mars". It varies, so
  // remove it.
  const masked = maskedWords(
    isBuiltIn && origin.creator === 'runtime' ? message.replace(/(?: ?: | Received ).*/s, '') : message,
  );
  const fromLibrary = masked.filter((word) => written.includes(word));
  const isSentence = fromLibrary.length > 1 && masked.length - fromLibrary.length <= MAX_INPUT_WORDS;
  return (isSentence && !SCHEMA_WORD.test(message) ? fromLibrary : masked).join(' ');
}

const wordsOfLiterals = /* @__PURE__ */ memoize(500, wordsOf);

function findKnown(table: [string, RegExp][], message: string): string | undefined {
  for (const [name, pattern] of table) {
    const match = pattern.exec(message);
    if (match) return `${name} ${match[1] ?? match[2] ?? ''}`;
  }
  return undefined;
}

const QUOTED_WORD = /"\w+"|'\w+'/g;

/**
 * For a message such as "Cannot read properties of undefined (reading 'id')", returns "property id". The name
 * is left out if the source code does not contain it, as with `texts[key]`, because it then comes from input.
 */
function propertyAccess(message: string, { nearbyCode }: StackOrigin): string | undefined {
  const match = PROPERTY_ACCESS.map((pattern) => pattern.exec(message)).find(Boolean);
  if (!match) return undefined;
  const [, property = ''] = match;
  const isNamed =
    /^[a-z_$#][\w$]*$/i.test(property) &&
    (nearbyCode === undefined || occursIn(nearbyCode.replace(QUOTED_WORD, ''), property, true));
  return `property ${isNamed ? property : ''}`;
}

/**
 * Returns whether `text` contains `literal`. A short literal must be a whole word, because it could match by
 * chance, like "id" in "invalid".
 */
function occursIn(text: string, literal: string, asWord = literal.length < 4): boolean {
  for (let at = text.indexOf(literal); at !== -1 && literal !== ''; at = text.indexOf(literal, at + 1)) {
    const touchesWord = (edge: string, neighbour = ''): boolean => /^\w\w$/.test(edge + neighbour);
    const continuesLeft = touchesWord(literal.charAt(0), text[at - 1]);
    const continuesRight = touchesWord(literal.slice(-1), text[at + literal.length]);
    if (!asWord || !(continuesLeft || continuesRight)) return true;
  }
  return false;
}

/**
 * Matches the words that come before a schema name in a database error, as in `column "email"`. Such a name
 * is kept although it is quoted, because a different column means a different bug.
 */
const SCHEMA_WORD = /\b(?:constraint|column|relation|table|index|for key|fields?)\b/i;
const SCHEMA_NAME = /\b(?:constraint|column|relation|table|index|for key|fields?):? \(?["'`]([\w.]+)["'`]/gi;

/**
 * Matches a JSON field that says what went wrong, such as `"error": "invalid_grant"`. Other quoted text in a
 * message is removed as input, but this value is kept.
 */
const JSON_REASON = /"(?:error|reason|title|type|msg|message)": ?"([^"\\]*)"/g;

/** Matches the parts of a message that usually come from input. */
const variableParts = /* @__PURE__ */ lazy(
  () =>
    new RegExp(
      [
        // A leading SQL statement. Knex puts the reason after " - ".
        /^(?:Failed query: .*|(?:select\b.*?\bfrom|insert into|update \S+ set|delete from|with \S+ as)\b(?:.* - |.*))/,
        // Quoted text.
        /"(?:[^"\\]|\\.)*"|(?<!\w)'.*?'(?!\w)|`[^`]*`|“[^”]*”/,
        // Paths, URLs, e-mail addresses and file names.
        /(?<!\S)\S*(?:[\\/@]|\.(?:csv|gif|gz|html?|jpe?g|json|md|pdf|png|svg|txt|webp|xlsx?|xml|ya?ml|zip)\b)\S*/,
        // Assigned values, words with a digit, and ids of hex letters.
        /=\S+|(?<![\w-])[\w-]*\d[\w-]*|\b[a-f]{8,}\b/,
      ]
        .map(({ source }) => source)
        .join('|'),
      'gi',
    ),
);

/**
 * Returns the words of a message's first line, without ids, paths and other input. If the message starts with
 * an empty line, the last line is used instead, because Prisma puts the reason there.
 */
function maskedWords(message: string): string[] {
  const lines = message.trim().split('\n');
  const line = (message[0] === '\n' ? lines.at(-1) : lines[0])?.slice(0, MAX_MESSAGE_LENGTH) ?? '';
  const schemaNames = Array.from(line.matchAll(SCHEMA_NAME), ([, name]) => name);
  return wordsOf([line.replace(JSON_REASON, ' $1 ').replace(variableParts(), ' '), ...schemaNames].join(' '));
}

function wordsOf(text: string): string[] {
  return [...new Set(text.match(/[\w\u00c0-\u1fff\u3040-\ud7ff]+/g))].sort();
}
