// Works out the part of an error's message that is the same each time that the error happens.
import { lazy, memoize } from '../../internal/memoize.js';
import type { StackOrigin } from './origin.js';

const MAX_MESSAGE_LENGTH = 2000;
/** If a library's literals leave more words than this unexplained, the rest is probably another error's message. */
const MAX_INPUT_WORDS = 3;

/** Failures that have no useful stack, or a different one in each engine. Their message alone decides the group. */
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

/** Each engine's wording for reading or setting a property of `undefined` or `null`. The group is the property. */
const PROPERTY_ACCESS = [
  /^Cannot (?:read|set) properties of \w+ \((?:reading|setting) '(.*)'\)/,
  /^(?:Cannot (?:read|set|destructure)|can't access) property ["']?([^"',\s]*)/,
  /^\w+ is not an object \(evaluating '(?:.*?\.([\w$#]+)(?: = .*)?|.*\])'\)/,
];

/** Other messages that engines word differently, or that quote input. The first group is kept, if there is one. */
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

/** Messages of libraries and Node whose details follow a part that identifies the failure. */
const LEADING_DETAILS: [name: string, pattern: RegExp][] = [
  ['React', /^Minified React error #(\d+)/],
  ['command', /^Command (?:failed|timed out|was killed)[^:\n]*: ["']?(?:\S*[\\/])?([^\s"']+)/],
];

/** Returns the name of a failure whose stack must be ignored, such as `'network'`. */
export function stacklessFailure(message: string): string | undefined {
  return findKnown(STACKLESS_MESSAGES, message.slice(0, MAX_MESSAGE_LENGTH));
}

/** What {@link constantPart} needs to know about an error. */
export interface MessageFacts {
  name: string;
  message: string;
  /** The string literals in the constructors of the error's class. */
  classLiterals: readonly string[];
}

/** Returns the distinct words of the part of a message that does not depend on input. */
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

  // Built-in errors end with the invalid input, as in "Invalid time zone specified: Mars". It varies, so remove it.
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

/** A property that the code does not name, as in `texts[key]`, comes from input. */
function propertyAccess(message: string, { nearbyCode }: StackOrigin): string | undefined {
  const match = PROPERTY_ACCESS.map((pattern) => pattern.exec(message)).find(Boolean);
  if (!match) return undefined;
  const [, property = ''] = match;
  const isNamed =
    /^[a-z_$#][\w$]*$/i.test(property) &&
    (nearbyCode === undefined || occursIn(nearbyCode.replace(QUOTED_WORD, ''), property, true));
  return `property ${isNamed ? property : ''}`;
}

/** A short literal could be part of any input by chance, so it counts only as a whole word. */
function occursIn(text: string, literal: string, asWord = literal.length < 4): boolean {
  for (let at = text.indexOf(literal); at !== -1 && literal !== ''; at = text.indexOf(literal, at + 1)) {
    const touchesWord = (edge: string, neighbour = ''): boolean => /^\w\w$/.test(edge + neighbour);
    if (
      !asWord ||
      !(
        touchesWord(literal.charAt(0), text[at - 1]) ||
        touchesWord(literal.slice(-1), text[at + literal.length])
      )
    )
      return true;
  }
  return false;
}

/** In a database's message, the name after one of these words is part of the schema and tells two faults apart. */
const SCHEMA_WORD = /\b(?:constraint|column|relation|table|index|for key|fields?)\b/i;
const SCHEMA_NAME = /\b(?:constraint|column|relation|table|index|for key|fields?):? \(?["'`]([\w.]+)["'`]/gi;

/** Matches the field of a JSON object that says what went wrong. Unlike other quoted text, its value is kept. */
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

/** Uses the first line of a message. Prisma starts with an empty line, and gives the reason in the last. */
function maskedWords(message: string): string[] {
  const lines = message.trim().split('\n');
  const line = (message[0] === '\n' ? lines.at(-1) : lines[0])?.slice(0, MAX_MESSAGE_LENGTH) ?? '';
  const schemaNames = Array.from(line.matchAll(SCHEMA_NAME), ([, name]) => name);
  return wordsOf([line.replace(JSON_REASON, ' $1 ').replace(variableParts(), ' '), ...schemaNames].join(' '));
}

function wordsOf(text: string): string[] {
  return [...new Set(text.match(/[\w\u00c0-\u1fff\u3040-\ud7ff]+/g))].sort();
}
