// Finds values that have a well-known format: API tokens, webhook URLs and payment card numbers.
import { patternRule, type TextRule } from './rule.js';

/**
 * The token formats of well-known services. To support another service, add a row. All rows are joined into
 * one RegExp that matches at the start of a word. A row must not have a capture group, and only its last
 * quantifier may be unbounded, which keeps the scan time linear.
 */
const formats = (): Record<string, RegExp> => ({
  '1Password': /ops_eyJ[\w+/=-]{20,}/,
  Adobe: /p8e-[\w-]{32,}/,
  age: /AGE-SECRET-KEY-1\w{20,}/,
  Airtable: /pat[a-zA-Z\d]{14}\.\w{32,}/,
  Alibaba: /LTAI(?![A-Z]{12})[a-zA-Z\d]{12,}/,
  Atlassian: /AT(?:ATT|CTT|BB)[\w=-]{24,}/,
  AWS: /(?:AKIA|(?:A[SB]IA|ACCA)(?![A-Z]{16}))[A-Z\d]{16}|ABSK[\w+/=]{40,}|amzn\.mws\.[\w-]{36}/,
  'Azure AD': /[\w~.-]{3}\dQ~[\w~.-]{31,}/,
  Braintree: /access_token\$(?:production|sandbox)\$[\w$]{20,}/,
  Brevo: /x(?:key|smtp)sib-[\w-]{32,}/,
  Buildkite: /bk[a-z]{2}_[a-zA-Z\d]{40,}/,
  CircleCI: /CCIP(?:AT|RJ)_\w{20,}/,
  Clojars: /CLOJARS_[a-zA-Z\d]{40,}/,
  Cloudflare: /v1\.0-[a-f\d]{24}-[a-f\d]{40,}|cf(?:k|ut|at)_[a-zA-Z\d]{40,}/,
  Contentful: /CFPAT-[\w-]{32,}/,
  Databricks: /dapi[a-f\d]{32}(?:-\d)?/,
  DigitalOcean: /do[opr]_v1_\w{32,}/,
  Discord: /[MNO][\w-]{22,27}\.[\w-]{6}\.(?=[\w-]{0,26}\d)[\w-]{27,}/,
  Docker: /dckr_[po]at_[\w-]{20,}/,
  Doppler: /dp\.(?:pt|st|ct|sa|scim|audit)\.[\w.-]{32,}/,
  Dropbox: /sl\.(?:u\.)?[\w=-]{100,}/,
  'Duffel, Shippo': /(?:duffel|shippo)_(?:live|test)_[\w=-]{32,}/,
  Dynatrace: /dt0[a-z]\d\d\.[\w.]{40,}/,
  EasyPost: /EZ[AT]K[a-zA-Z\d]{50,}/,
  'Facebook, Square': /EAA[A-Z](?!-)[\w-]{56,}|sq0(?:atp|csp)-[\w-]{20,}/,
  Figma: /figd_[\w-]{32,}/,
  Flutterwave: /FLWSECK(?:_TEST)?-[\w-]{12,}/,
  'Fly.io': /(?:fo1|fm1[ar]|fm2)_[\w+/=-]{40,}/,
  'Frame.io': /fio-u-[\w=-]{40,}/,
  GitHub: /(?:gh[pousr]|github_pat)_[\w-]{8,}/,
  GitLab: /(?:gl(?:pat|rtr?|dt|ft|ptt|cbt|imt|oas|soat|ffct|agent)-|GR1348941)[\w-]{8,}(?:\.[\w.]{2,}\w)?/,
  Google:
    /AIza[\w-]{35}|GOCSPX-[\w-]{16,}|ya29\.[\w.-]{15,}[\w-]|1\/\/0[\w-]{30,}|AAAA[\w-]{7}:APA91[\w-]{40,}/,
  Grafana: /(?:glc_|glsa_|eyJrIjoi)[\w+/=]{30,}/,
  'Groq, Hugging Face, Replicate': /(?:gsk|hf|api_org|r8)_[a-zA-Z\d]{30,}/,
  Heroku: /HRKU-[\w-]{32,}/,
  HubSpot: /pat-(?:na|eu)\d-[\w-]{32,}/,
  JFrog: /(?:AKCp|cmVmdGtu)[a-zA-Z\d]{50,}/,
  LangSmith: /lsv2_(?:pt|sk)_\w{32,}/,
  Linear: /lin_(?:api|oauth)_\w{32,}/,
  Mailchimp: /[a-f\d]{32}-us\d{1,2}\b/,
  Mailgun: /key-[a-z\d]{32}\b/,
  Netlify: /nf[pcoub]_[a-zA-Z\d]{32,}/,
  'New Relic': /NR(?:AK|AA|II|IQ|JS)-[\w-]{19,}/,
  Notion: /(?:ntn|secret)_[a-zA-Z\d]{40,}/,
  npm: /npm_[a-zA-Z\d]{36,}/,
  NuGet: /oy2[a-z\d]{43}\b/,
  'NVIDIA, Perplexity, xAI': /nvapi-[\w-]{40,}|(?:pplx|xai)-[a-zA-Z\d]{40,}/,
  // This pattern skips path segments made of ordinary words, such as `/sk-learn-model-training/`.
  'OpenAI, Anthropic':
    /sk-(?!(?<=[/\\]sk-)(?:[a-zA-Z]{1,14}\d?[_-]){1,12}[a-zA-Z]{1,14}\d?(?![\w-]))[\w-]{20,}/,
  OpenShift: /sha256~[\w-]{43}/,
  'Password hashes':
    /\$2[abxy]?\$\d\d\$[\w./]{22,}|\$(?:argon2(?:id?|d)|scrypt|pbkdf2[\w-]{0,8}|[156y7]|apr1)\$[\w$=,./+-]{20,}|(?:pbkdf2_sha\d{1,3}|SCRAM-SHA-256)\$[\w$=:./+]{20,}/,
  Pinecone: /pcsk_\w{40,}/,
  Plaid: /access-(?:sandbox|development|production)-[a-f\d-]{36}/,
  PlanetScale: /pscale_(?:tkn|pw|oauth)_[\w=.-]{32,}/,
  PostHog: /phx_[a-zA-Z\d]{32,}/,
  Postman: /PMAK-[\w-]{32,}/,
  'Prefect, Pulumi, ReadMe, RubyGems': /(?:pnu_|pul-|rdme_|rubygems_)[a-zA-Z\d]{36,}/,
  PyPI: /pypi-Ag[\w-]{32,}/,
  Resend: /re_[a-zA-Z\d]{8}_[a-zA-Z\d]{24}\b/,
  SendGrid: /SG\.[\w-]{10,64}\.[\w-]{10,}/,
  Sentry: /sntry[a-z]_[\w+/=]{32,}/,
  Shopify: /shp(?:at|ca|pa|ss)_\w{24,}/,
  Slack: /(?:xoxe\.)?xox[abcdeoprs]-[\w-]{8,}|x(?:app|wfp)-\d[\w-]{8,}/,
  SonarQube: /sq[uap]_[a-f\d]{40}/,
  Sourcegraph: /sgp_\w{40,}/,
  Stripe: /(?:[sr]k_(?:live|test|prod)|whsec)_[\w-]{8,}|(?:pi|seti)_[a-zA-Z\d]{14,40}_secret_\w{8,}/,
  Supabase: /sbp_\w{40,}|sb_secret_[\w-]{20,}/,
  Tailscale: /tskey-[\w-]{20,}/,
  Telegram: /\d{6,12}:AA[\w-]{32,}/,
  Terraform: /[a-zA-Z\d]{14}\.atlasv1\.[\w=-]{40,}/,
  Twilio: /SK[a-fA-F\d]{32}\b/,
  Typeform: /tfp_[\w.=-]{40,}/,
  Vault: /hv[sbr]\.[\w-]{24,}/,
  Vercel: /vc[pikar]_[a-zA-Z\d]{24,}|vercel_blob_rw_\w{24,}/,
});

/**
 * Matches at the start of a word, including directly after an escape sequence, as in `%20ghp_…` or `\nghp_…`.
 */
const WORD_START = /(?:(?<![a-zA-Z\d%])|(?<=%[\da-fA-F]{2}|\\[nrt]))/;

/**
 * Matches before 12 or more characters that can be part of an API token. Every known token format is at least
 * that long, so testing this first saves time. It also skips UUIDs, which are long enough but very common.
 */
const LONG_WORD = /(?=[\w$~+/.:=,-]{12})(?![\da-f]{8}-[\da-f]{4}-)(?<![\da-f]{4}-)/;

export const TOKENS: TextRule = patternRule(
  /(?:_|(?<![\da-f]{4})-)(?![A-Z_]+\b|[a-z]+\b(?<![a-z]{12}))[\w-]{8}|\b(?![a-z./]{16})[\w./+]{16}/,
  () => {
    const anyFormat = Object.values(formats()).map(({ source }) => source);
    return [
      { pattern: new RegExp(`${WORD_START.source}${LONG_WORD.source}(?:${anyFormat.join('|')})`, 'g') },
    ];
  },
);

/**
 * Returns a copy of a pattern in which each `/` also matches `\/`, `%2F` and `%252F`. This finds a URL that
 * is escaped in JSON or encoded in the query string of another URL.
 */
function inAnyEncoding({ source }: RegExp): RegExp {
  return new RegExp(source.replaceAll('\\/', String.raw`(?:\\?/|%(?:25)?2[Ff])`), 'g');
}

/**
 * Finds webhook URLs, whose path is the credential. Some patterns match the path without the host name,
 * because HTTP clients such as axios may store the two separately.
 */
export const WEBHOOKS: TextRule = patternRule(/hook|(?:\/|%2F)(?:bot|[BTE][A-Z\d]{8})|\d{17}[/%]/, () => [
  {
    pattern: inAnyEncoding(
      /(hooks\.(?:slack|zapier)\.com\/(?:services|workflows|triggers|hooks)\/|discord(?:app)?\.com\/api\/(?:v\d+\/)?webhooks\/|office\.com\/webhook(?:b2)?\/|telegram\.org\/(?:file\/)?bot)(?:[\w:@-]|\/|%3A|%40)+/,
    ),
  },
  // A Discord webhook path contains the numeric id, which is kept, and then the token, which is redacted.
  { pattern: inAnyEncoding(/(webhooks\/\d{6,22}\/)[\w-]{16,}/), sensitivity: 'doubtful' },
  { pattern: inAnyEncoding(/(\d{17}\/)[\w-]{60,}/), sensitivity: 'doubtful' },
  // Matches the webhook paths of Slack, Zapier and Microsoft Teams.
  {
    pattern: inAnyEncoding(
      /(T[A-Z\d]{8,12}\/B[A-Z\d]{8,12}\/|(?:triggers|workflows)\/[TE][A-Z\d]{8,12}\/|hooks\/catch\/\d+\/|IncomingWebhook\/)(?:[\w-]|\/)+/,
    ),
  },
  // Matches a Telegram bot token in a path, whatever the domain, because the Bot API can be self-hosted.
  { pattern: inAnyEncoding(/(\/bot)\d{3,12}(?::|%3[Aa])[\w-]{8,}/) },
]);

/**
 * Matches card numbers with the prefix and length of Visa, Mastercard, American Express, Diners Club, JCB,
 * Discover or UnionPay.
 */
const CARD_FORMAT =
  /^(?:4\d{15}(?:\d{3})?|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3[0689]\d{12}(?:\d\d)?|(?:35|6[0245])\d{14}(?:\d{3})?)$/;

/**
 * Finds payment card numbers, written either as one run of digits or in groups, as in `4242 4242 4242 4242`.
 * Skips digits that are part of a decimal number, an id or a longer sequence of groups.
 */
export const CARDS: TextRule = patternRule(
  /\d{4}[ +-]?\d{4}[ +-]?\d\d[ +-]?\d{4}|\d{4}[ +-]\d{4}[ +-]\d{4}/,
  () => [
    {
      pattern:
        /(?:(?<![\w%]|\d[.-]|[a-f\d]{4}-|\b\d{4} )|(?<=%[\dA-F]{2}))(?:\d{14,19}|\d{4}[ +-](?:\d{6}[ +-]\d{4,5}|\d{4}[ +-]\d{4}[ +-]\d{4}))(?!\w|[.-]\d)/g,
      unless(number) {
        const digits = number.replace(/\D/g, '');
        return !CARD_FORMAT.test(digits) || !passesLuhn(digits);
      },
    },
  ],
);

function passesLuhn(digits: string): boolean {
  const sum = [...digits].reverse().reduce((total, digit, index) => {
    const value = Number(digit) * (1 + (index % 2));
    return total + (value > 9 ? value - 9 : value);
  }, 0);
  return sum % 10 === 0;
}
