// Which names stand for secrets. A name is read as lower-case words: `X-Api-Key` is "x api key".

/** "key" alone is harmless: cache keys, sort keys. These make it a credential. */
const KINDS_OF_KEY =
  'api|access|priv|private|secret|signing|encryption|master|license|subscription|account|project|client|app|' +
  'application|auth|shared|service|role|ssh|session|consumer|hmac|admin|write|' +
  'decryption|crypto|cipher|aes|rsa|pgp|gpg|tls|ssl|deploy|webhook|recovery|server|licence';

/** Services whose "key" can only be a credential. */
const SERVICES =
  'stripe|open ?ai|anthropic|claude|gemini|mistral|cohere|groq|hugging ?face|replicate|pinecone|send ?grid|mailgun|' +
  'mailchimp|postmark|resend|twilio|algolia|datadog|new ?relic|supabase|firebase|azure|aws|gcp|google|maps|mapbox|' +
  'cloudflare|paypal|adyen|github|gitlab|slack';

/** These make a name secret wherever they stand in it, unless it only describes the secret. */
const STRONG =
  'password|passwd|passphrase|passcode|secret|token|credential|cookie|authorization|jwt|' +
  'auth ?header|(?:auth|otp|pin) ?code|(?:db|user)pass|(?:basic|master)auth|mnemonic|seed ?phrase|code ?verifier|' +
  'saml ?response|client ?assertion|' +
  `(?:${KINDS_OF_KEY}|${SERVICES}) ?key|session ?id|sessid|card ?(?:number|no)|credit ?card`;

const HAS_STRONG = new RegExp(`(?:${STRONG})s?(?: |$)`);
const ENDS_STRONG = new RegExp(`(?:${STRONG})s?(?:hash|value|confirmation)?\\d*$`);

/** These are secret only as the last word: `dbPass` is, `passRate` is not. */
const ENDS_WEAK =
  /(?:^| )(?:pass|pwd|pw|creds|auth|authentication|bearer|[cx]srf|key pem|pin|t?otp|cvv|cvc|ssn|sig|signature|pfx|connect sid)(?: \d+)?$/;

/** A last word that makes the name a fact about a secret, or a file: `tokenCount`, `token.js`. */
const ENDS_DESCRIPTIVE = new RegExp(
  ' (?:count|length|size|limit|usage|used|budget|type|kind|names?|ids?|arn|url|uri|endpoint|path|file|' +
    'at|in|ms|seconds|time|date|age|ttl|expiry|expires|expired|expiration|version|policy|strength|scopes?|' +
    'status|state|error|failed|reason|required|enabled|valid|source|provider|issuer|index|position|' +
    'algorithms?|alg|audience|region|host|prefix|format|method|mode|brand|last (?:4|four)|per \\w+|cost|total|rate|' +
    'stdin|price|balance|decimals|out|rules|subject|' +
    'remaining|minute|day|details|symbol|amount|consent|domain|attempts|[cm]?[jt]sx?|json|ya?ml|txt|pem)$',
);

/** Headers in which language-model services count tokens: `x-ratelimit-reset-tokens`. */
const TOKEN_QUOTA = /ratelimit (?:(?:limit|remaining|reset) tokens|(?:input |output )?tokens reset)$/;

/** Tokens that mark a place in a list or a piece of work, and open nothing. */
const CURSOR =
  /(?:^| )(?:page|paging|pagination|next|cursor|continuation|sync|resume|cancel|cancellation|idempotency) token$/;

/** Services name their keys after themselves, in variables and headers: `STRIPE_KEY`, `x-functions-key`. */
const SERVICE_KEY = /^[A-Z\d_]+_KEY$|^[xX]-[\w-]+-[kK](?:ey|EY)$/;
const HARMLESS_KEY = /(?:primary|foreign|public|cache|partition|sort|routing|object|idempotency) key$/;
/** Other keys that identify a thing, and may look random. */
const IDENTIFYING_KEY =
  /(?:s 3|file|blob|storage|row|range|hash|shard|item|record|entity|message|job|task|lock|group|dedupe?|unique|lookup|query|redis|publishable|site) key$/;

/** In a query string these are credentials too. */
const SECRET_PARAMETER = /^(?:key|code|ticket|session|sid)$/i;

const HARMLESS_VALUES: unknown[] = [null, undefined, '', true, false, 'true', 'false'];

function wordsOf(name: string): string {
  return name
    .replace(/%[\da-f]{2}/gi, (code) => String.fromCharCode(Number.parseInt(code.slice(1), 16)))
    .replace(/([a-z])(?=[A-Z])|([A-Z])(?=[A-Z][a-z])|([A-Za-z])(?=\d)/g, '$& ')
    .toLowerCase()
    .replace(/[^a-z\d\u00c0-\uffff]+/g, ' ')
    .trim();
}

/** Of "some key", such as `acmeKey`, only the value can tell whether it is a credential. */
export type Verdict = 'secret' | 'some key' | 'harmless';

export function verdictOn(name: string): Verdict {
  const words = wordsOf(name);
  if (isSecret(name, words)) return 'secret';
  return words.endsWith(' key') && !HARMLESS_KEY.test(words) && !IDENTIFYING_KEY.test(words)
    ? 'some key'
    : 'harmless';
}

/** One word with a random stretch in it: letters with a digit among them, or with capitals all over. */
export function looksLikeKey(value: unknown): boolean {
  if (typeof value !== 'string' || !/^[\w+/=.-]{8,512}$/.test(value) || /\.[a-z]{2,4}$/.test(value))
    return false;
  const isRandom = (run: string): boolean =>
    /\d[a-z]|[a-z]{4}\d{3}/i.test(run) || /[a-z][A-Z]{2}.*[a-z][A-Z]{2}/.test(run);
  return value.match(/[a-zA-Z\d]{6,64}/g)?.some(isRandom) === true;
}

function isSecret(name: string, words: string): boolean {
  if (TOKEN_QUOTA.test(words) || CURSOR.test(words)) return false;
  return (
    ENDS_STRONG.test(words.replaceAll(' ', '')) ||
    ENDS_WEAK.test(words) ||
    (HAS_STRONG.test(words) && !ENDS_DESCRIPTIVE.test(words)) ||
    (SERVICE_KEY.test(name) && !HARMLESS_KEY.test(words))
  );
}

export function isSecretParameter(name: string): boolean {
  return SECRET_PARAMETER.test(name);
}

/** Whether a name is, or ends in, one that the program calls secret. */
export function matchesName(name: string, secret: string | RegExp): boolean {
  if (typeof secret !== 'string') return name.search(secret) !== -1;
  return isSameName(name, secret) || wordsOf(name).endsWith(` ${wordsOf(secret)}`);
}

/** Whether a name is this one, in any case or spelling. */
export function isSameName(name: string, other: string | RegExp): boolean {
  if (typeof other !== 'string') return name.search(other) !== -1;
  return wordsOf(name).replaceAll(' ', '') === wordsOf(other).replaceAll(' ', '');
}

/** What gives nothing away under a secret name: `hasPassword: true`, `token: null`, `maxTokens: 100`. */
export function isHarmlessValue(name: string, value: unknown): boolean {
  if (typeof value === 'number') return /tokens$/i.test(name);
  return HARMLESS_VALUES.includes(value);
}
