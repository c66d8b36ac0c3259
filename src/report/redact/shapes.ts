// Secrets that give themselves away by how they are written.

/** Where a secret starts and ends in a text. */
export type Span = [start: number, end: number];

/** The secret is what a pattern matches after its first group. */
interface Shape {
  pattern: RegExp;
  unless?(secret: string): boolean;
}

const PROSE_AFTER_BEARER =
  /^(?:tokens?|auth\w*|schemes?|headers?|credentials?|prefix|format|realm=?|error=?|is|was|of|or|and|undefined|null)\.?$/i;

const SHAPES: Shape[] = [
  { pattern: /(bearer(?: {1,8}|%20))[\w.~+/=%|:-]+/gi, unless: (secret) => PROSE_AFTER_BEARER.test(secret) },
  {
    pattern: /(\bbasic {1,8})[a-z\d+/]{4,}={0,2}/gi,
    unless: (secret) => /^(?:[A-Z]?[a-z]+|[A-Z]+)$/.test(secret),
  },
  // A URL's password may hold an @ or a slash, which is often why it is in an error; but http://host:80/@x has a port.
  // Stopping at the next URL keeps a text that is full of them linear.
  { pattern: /(:\/\/[^\s"/:[]*:)(?!(?<=(?:https?|wss?):\/\/[^/]*)\d+[/?#])(?:(?!:\/\/)[^\s"])+(?=@)/g },
  { pattern: /(%3A%2F%2F[\w.-]*%3A)(?:(?!%3A%2F%2F)[\w.%~!*'()-])+(?=%40)/gi },
  // With these schemes a lone user name is a token: a Sentry DSN, a Git remote.
  { pattern: /((?:https?|nats|rediss?):\/\/)[\w.%-]+(?=@|:(?:x-oauth-basic)?@)/g },
  { pattern: /(hooks\.slack\.com\/services\/|discord\.com\/api\/webhooks\/|telegram\.org\/bot)[\w:/-]+/g },
  { pattern: /()(?<![a-zA-Z\d_-])eyJ[\w-]{4,}(?:\.[\w-]*){2,4}/g },
  {
    pattern:
      /()-----BEGIN [A-Z\d ]{0,24}PRIVATE KEY[\s\S]*?(?:-----END [A-Z\d ]{0,40}-----|(?=\n {4}at )|$)/g,
  },
  // Keys of Stripe, GitHub, GitLab, Slack, npm, AWS, Google and the model vendors.
  {
    pattern:
      /()\b(?:[sr]k_(?:live|test)_|whsec_|gh[pousr]_|github_pat_|glpat-|xox[abeprs]-)[\w-]{8,}|\b(?:npm_[a-zA-Z\d]{36}|A[KS]IA[A-Z\d]{16}|AIza[\w-]{35}|sk-[\w-]{20,})/g,
  },
  // Command lines, SQL and XML.
  {
    pattern:
      /(--[\w-]{0,24}(?:password|passwd|pass|secret|token|api-?key) +)(?:"[^"\n]*"?|'[^'\n]*'?|[^\s-]\S*)/gi,
  },
  { pattern: /( (?:-u ?|--user[ =])["']?[^\s:]+:)(?!\d+\s)[^\s"']+/g },
  {
    pattern:
      /(\bmysql\w{0,8}(?: [^\n]{0,200}?)? -p|\bredis-cli(?: [^\n]{0,200}?)? -a |\b(?:docker login|sshpass)(?: [^\n]{0,200}?)? -p )\S+/g,
  },
  { pattern: /((?:identified (?:with \w+ )?by|password) ')(?:[^'\n]|'')+/gi },
  { pattern: /(<[\w:]{0,32}(?:password|secret|token|(?:access|api)key)(?: [^<>]{0,200})?>)[^<\s][^<\n]*/gi },
  // A header or variable written as a pair, in JSON text.
  {
    pattern:
      /("(?:name|key)": ?"[\w-]{0,40}(?:authorization|cookie|password|secret|token|key)", ?"value": ?")(?:[^"\\\n]|\\.)+/gi,
  },
];

/** Most texts hold no secret, and one scan shows that. */
const ANY_SHAPE = new RegExp(SHAPES.map(({ pattern }) => pattern.source).join('|'), 'i');

/** Appended to a text that was cut, this completes any secret that the cut left unrecognisable. */
export const COMPLETION = '.x.x@';

export function findShapes(text: string, spans: Span[]): void {
  if (!ANY_SHAPE.test(text)) return;
  for (const { pattern, unless } of SHAPES) {
    for (const match of text.matchAll(pattern)) {
      const lead = match[1]?.length ?? 0;
      if (!unless?.(match[0].slice(lead))) spans.push([match.index + lead, match.index + match[0].length]);
    }
  }
}
