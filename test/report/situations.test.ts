// Tests both sides of redaction: secrets that must be removed, and details that must be kept. The situations
// are model-written.
// Each row is a message, or `{ message, props, context, env }`. § stands for the secret.
import { formatReport, toReport } from 'errhub';
import { afterEach, expect, test, vi } from 'vitest';

const S = 'Qz7xW4mK9pLd2';
const UUID = '7c9e6679-7425-40de-944b-e07fc1f90ae7';

const lines = (strings) =>
  strings.raw[0]
    .trim()
    .split(/\n\s*/)
    .map((row) => row.replaceAll('\\n', '\n'));
const contexts = (...all) => all.map((context) => ({ context }));
const copied = (context) => ({ message: 'refused § twice', context });
const headers = (given) => ({ $request: { headers: given } });

const SECRETS = [
  ...lines`
    connect to postgres://shop:§@db.internal:5432/shop failed
    getaddrinfo ENOTFOUND for amqps://worker:§@mq
    Invalid URL: mongodb+srv://app:§@cluster0.example.net/?retryWrites=true
    fatal: unable to access 'https://x-access-token:§@git.example.com/a/b.git/'
    GET https://maps.example.com/geocode?address=Oslo&key=§ returned 403
    GET /callback?code=§&state=1 failed
    request to https://api.example.com/v2?apikey=§ failed, reason: socket hang up
    POST /token grant_type=client_credentials&client_id=shop&client_secret=§
    PUT https://bucket.example.com/a.png?X-Amz-Credential=§&X-Amz-Expires=60
    DefaultEndpointsProtocol=https;AccountName=shop;AccountKey=§;EndpointSuffix=example.net
    Endpoint=sb://bus/;SharedAccessKeyName=root;SharedAccessKey=§
    Driver={ODBC Driver 18};Server=db;UID=sa;PWD=§;
    host=db user=shop password=§ dbname=shop
    jdbc:mysql://db:3306/shop?user=shop&password=§
    request failed: {"role_id":"shop","secret_id":"§"}
    {"error":"bad","request":{"refresh_token":"§"}}
    {"auth":{"username":"ann","pw":"§"}}
    {"Name":"DB_PASSWORD","Value":"§"}
    body was {\"apiKey\":\"§\"}
    <soap:Fault><detail><Login><User>ann</User><Pwd>§</Pwd></Login></detail></soap:Fault>
    <wsse:Password Type="PasswordText">§</wsse:Password>
    <ApiKey><![CDATA[§]]></ApiKey>
    <SessionToken>§</SessionToken>
    <login user="ann" pwd="§"/>
    <property name="db.pwd" value="§"/>
    db.password: must be 32 chars: value was "§"
    API_TOKEN: Invalid number input: "§"
    "apiKey" with value "§" fails to match the required pattern
    Invalid type for 'clientSecret': expected number but received '§'
    bad indentation (4:3)\n\n 2 |   - name: DB_PASSWORD\n 3 |     value: §\n 4 |    other: 1
    All mapping items must start at the same column at line 4:\n\n    value: §\n   other: 1\n^
    duplicated mapping key\n 7 |   api_token: |\n      §\n
    Invalid TOML document:\n\n3:  password = "§"\n4:  port = = 1
    cannot parse line 3: export STRIPE_SECRET=§ x
    POST http://127.0.0.1:8081/bot123456789:§/sendMessage failed
    POST https://tg.example.com/bot123456789%3A§/getMe
    Could not refresh token: §
    password: |\n  §\nuser: ann
    unidentified alias "§"\n 1 | password: *§
    AWS_SECRET_ACCESS_KEY=/muj5/§/6L
    Invalid API key: §
    token: § is not valid
    Authentication failed for user ann with password §
    header was Authorization: Bearer §
    Proxy-Authorization: Basic §
    GET / HTTP/1.1\nHost: shop\nCookie: theme=dark; sid=§\n
    Set-Cookie: connect.sid=§; Path=/; HttpOnly
    x-amz-security-token:§
    Command failed: pg_dump --password § shop
    Command failed: docker login -u ann -p § registry
    Command failed: curl -H "X-Api-Key: §" localhost
    Command failed: NPM_TOKEN=§ npm publish
    Command failed: npm config set //registry/:_authToken §
    Command failed: helm install --set db.password=§ shop
    Command failed: java -Dspring.datasource.password=§ -jar shop.jar
    Command failed: kubectl create secret generic a --from-literal=token=§
    insert into "users" ("note") values ('§') - value too long
    Failed query: update users set note = $1\nparams: §
    Duplicate entry '§' for key 'users.note'
    invalid input syntax for type uuid: "§"
    Key (email)=(§) already exists.
    Login { user: 'ann', password: '§' } is not valid
    expected { token: '§' } to be empty
    mutation { login(user: "ann", password: "§") { id } }
  `,
  ...contexts(
    { password: '§' },
    { body: { user: { passwordConfirm: '§' } } },
    { config: { db: { pass: '§' } } },
    { SECRET_KEY_BASE: '§' },
    { DB_PASSWORD_STAGING: '§' },
    { secret_id: '§' },
    { SecretString: '§' },
    { mailgunKey: '§' },
    { 'Ocp-Apim-Subscription-Key': '§' },
    { tokens: { access: '§', expiresIn: 3600 } },
    { credentials: ['ann', '§'] },
    { cookies: { theme: 'dark', sid: '§' } },
    { params: { code: '§' } },
    { env: [{ name: 'REDIS_PASSWORD', value: '§' }] },
    { command: ['HSET', 'user:1', 'password', '§'] },
    { args: ['user:1', 'name', 'ann', 'api_key', '§'] },
    { argv: ['deploy', '--token', '§'] },
    { query: { text: 'select * from users where note = $1', values: ['§'] } },
    { $tags: { apiKey: '§' } },
    { $fingerprint: ['login', 'token=§'] },
    { $breadcrumbs: [{ message: 'GET /a?access_token=§', data: { secret: '§' } }] },
    headers({ 'x-auth-token': '§' }),
    headers({ referer: 'https://shop.example/reset?token=§' }),
  ),
  copied({ password: '§' }),
  copied({ secrets: { stripe: '§' } }),
  copied({ tokens: { access: '§' } }),
  { context: { password: 'Cannot guess me 42' }, secret: 'guess' },
  { context: { auth: { user: 'ann', pass: 'abc' } }, secret: 'abc"' },
  { context: { change: { field: 'password', from: '§', to: '§2' } } },
  { props: { path: ['password'], value: 'hunter2', branch: [{}, 'hunter2'] }, secret: 'hunter2' },
  { message: 'wrong password hunter2', secret: 'hunter2' },
  { message: 'Invalid URL: postgres://app:blue tiger lamps@db/shop', secret: 'tiger' },
  {
    message: 'failed: pg --password blue tiger lamps',
    props: { escaped: "pg --password 'blue tiger lamps'" },
    secret: 'tiger',
  },
  copied({ login: { user: 'ann', pwd: '§' } }),
  copied({ url: '/verify?code=§' }),
  copied({ dsn: 'redis://default:§@cache' }),
  copied({ argv: ['--api-key', '§'] }),
  copied(headers({ authorization: 'Bearer §' })),
  copied(headers({ authorization: 'Token §' })),
  copied(headers({ authorization: `Basic ${btoa(`ann:${S}`)}` })),
  copied(headers({ cookie: 'theme=dark; _shop_session=§' })),
  copied(headers({ cookie: '__Secure-next-auth.session-token=§' })),
  copied(headers({ cookie: 'PHPSESSID=§; lang=en' })),
  { message: 'refused §', env: { PAYMENT_SECRET: '§' } },
  { message: 'GET /hooks/§/run', env: { DEPLOY_TOKEN: '§' } },
  { message: 'refused §', env: { REDIS_URL: 'rediss://default:§@cache:6380' } },
  { message: 'refused §', env: { FEED_URL: 'https://feed.example/a?token=§' } },
  {
    message: 'wrong correct horse battery',
    context: { passphrase: 'correct horse battery' },
    secret: 'horse',
  },
  { context: { password: 'swordfish' }, secret: 'swordfish' },
  { context: { password: 'to be or not 2b' }, secret: 'not 2b' },
  { context: { pin: 90210 }, secret: '90210' },
  { context: { JWT_SECRET: 'CHANGE_ME_NOW' }, secret: 'CHANGE_ME' },
  { message: 'GET /verify?code=481516', secret: '481516' },
  { message: 'card 4242 4242 4242 4242 was declined', secret: '4242 4242' },
  { props: { name: 'AbortError', command: { name: 'hset', args: ['user:1', 'note', '§'] } } },
  { props: { stack: 'Error: x\n    at load (https://cdn.example/app.js?token=§:1:2)' } },
  {
    props: { stack: 'Error: x\n    at a (/a.js:1:2)\nCaused by: Error: bad §\n    at b (/b.js:1:2)' },
    context: { token: '§' },
  },
];

const bound = (value) => ({ sql: 'select * from t where a = $1', parameters: [value] });
const FRAME = 'Error: x\n    at send (/app/src/notifications/send.js:1:2)';

/** Rows that must not be redacted. If a row has `stays`, only that text must be kept. */
const FACTS = [
  ...lines`
    Could not refresh token: ERR_TLS_CERT_ALTNAME_INVALID
    Could not refresh token: UNABLE_TO_VERIFY_LEAF_SIGNATURE
    Could not refresh token: ECONNRESET
    Failed to get token: AADSTS700016
    Cannot read password: ORA-01017
    token: invalid_grant
    auth:login
    Failed to refresh token: status=503
    Failed to fetch token: auth.example.com:443 unreachable
    Failed to read secret: projects/123/secrets/db/versions/4
    redis://cache:6379 refused the mail to ann@example.com: no route
    token: TokenExpiredError
    auth: CredentialsProviderError: Could not load credentials
    Error fetching access token: {"error":"invalid_grant"}
    Error fetching access token: {"error":"invalid_client","error_description":"Unknown client"}
    Failed to load credentials: [Errno 2] no such file
    Unexpected token: '}'
    Unexpected token: 'export'
    Unexpected token: punc ())
    Unexpected token '<', "<html>" is not valid JSON
    max_tokens=4096, temperature=0
    max_tokens: 128000 > 64000, which is the maximum
    usage was {"tokens":{"input":4120,"output":87}}
    {"prompt_tokens":4120,"completion_tokens":16,"token_type":"bearer"}
    Plan basic 2024 not found
    Basic OAuth2 flow failed
    Basic auth is not configured
    the basic tier allows 1000 calls
    Bearer token is missing
    Bearer error="invalid_token", error_description="The token expired"
    Bearer realm="shop"
    password: must be at least 8 characters
    {"password":"is too short"}
    {"errors":{"password":["must contain a digit"]}}
    password=null token=undefined secret=""
    {"token":"expired"}
    jwt expired
    jwt audience invalid. expected: billing-api
    invalid signature: expected 64 bytes
    session token expires at 2026-01-01T10:00:00Z
    refresh token: 2026-01-01T10:00:00Z is in the past
    fetch token: https://auth.example.com/oauth2/v1/token returned 502
    token_endpoint=https://auth.example.com/oauth/token
    read credentials: /var/run/secrets/shop/token.json is missing
    credentials=/etc/shop/key.json
    Secret "prod/shop/db" not found
    secretName=shop-db secretVersion=3
    Missing environment variable: STRIPE_SECRET_KEY
    option '--token <token>' argument missing
    unknown option --password
    fetch failed with credentials: include
    auth=basic retries=3
    No such key: photos/2024/a1b2c3d4.png
    cache key: user:42:profile missed
    Idempotency-Key: 7c9e6679-7425-40de-944b-e07fc1f90ae7 was used
    GET /orders?country_code=NO&sort_key=date&page_token=Cg0IBxDoBw8 failed
    exit code=137 signal=SIGKILL
    relation "orders_id_seq2" does not exist
    date/time field value out of range: "2024-02-30"
    invalid input value for enum status: "in_progress"
    invalid input syntax for type integer: "12.5 kilograms"
    Incorrect date value: '2024-02-30' for column 'day' at row 1
    Key (id)=(1042) is not present in table "orders".
    duplicate key value violates unique constraint "users_email_key"
    select * from "orders" where "id" = $1 - timeout
    ENOENT: no such file or directory, open '/app/config/secrets.yml'
    Cannot find module '/app/src/auth/token.js'
    Cannot read properties of undefined (reading 'password')
    request 4bf92f3577b34da6a3ce929d0e0e4736 failed after 1786400000123 ms
    <Error><Code>InvalidAccessKeyId</Code><Key>a/b.png</Key><RequestId>4442587FB7D0A2F9</RequestId></Error>
    age: must be a number: value was "old"
    token is fine; count: value was "seven"
    bad indentation\n 2 |   - name: LOG_LEVEL\n 3 |     value: debug
  `,
  ...contexts(
    { tokens: { input: 4120 }, credentials: 'same-origin', tokenTypeHint: 'refresh' },
    { inputTokens: 12, max_tokens: '4096', tokenUsage: { total: 9 } },
    { auth: 'none', authentication: 'oauth2', authorization: 'denied' },
    { auth: { enabled: true, retries: 3 } },
    { token: 'expired', password: 'is too short' },
    {
      token: 'ERR_JWT_EXPIRED',
      password: 'TOO_SHORT',
      pwd: 'auth/weak-password',
      secret: 'has already been taken',
      pass: 2,
    },
    { auth: { userId: 'u_123', roles: ['admin'] }, cookie: { maxAge: 3600, sameSite: 'lax' } },
    { passwordChangedAt: '2026-01-01T10:00:00Z', passwordPolicy: 'strict' },
    { tokenExpiresIn: '15m', tokenIssuer: 'shop-auth', cookieDomain: 'shop.example' },
    { secretId: 'prod/shop/db', secretArn: 'arn:aws:secretsmanager:eu-west-1:1:secret:db-a1B2c3' },
    { tokenId: 'tok_1a2b3c4d', apiKeyId: 'key_9z8y7x6w' },
    { privateKey: '/etc/tls/shop.pem', credentials: 'https://vault.example/v1/shop' },
    { authorizationStatus: 'captured', signatureMethod: 'HMAC-SHA256' },
    { objectKey: 'uploads/9f3c07be9f3c.png', featureKey: 'new-checkout', issueKey: 'SHOP-1234' },
    { key: 'orders:1042', code: 'a1b2c3d4e5', session: 'checkout' },
    { fields: ['password', 'email', 'token', 'name'] },
    { args: ['token', 'lookup'] },
    { metric: { name: 'tokens', value: 4120 } },
  ),
  { props: { stack: FRAME, ...bound('notifications') }, stays: 'src/notifications/send.js' },
  {
    props: { stack: FRAME },
    context: { $request: { url: '/login?key=notifications' } },
    stays: 'src/notifications/send.js',
  },
  { props: { stack: FRAME }, context: { password: 'notifications' }, stays: 'src/notifications/send.js' },
  {
    message: 'notifications are off',
    context: { $request: { url: '/login?key=notifications' } },
    stays: 'notifications are off',
  },
  { context: { token: 'notifications', $fingerprint: ['notifications'] }, stays: '["notifications"]' },
  { context: { token: 'notifications', $route: '/notifications/:id' }, stays: '/notifications/:id' },
  { context: { token: 'notifications', $tags: { queue: 'notifications' } }, stays: 'queue: "notifications"' },
  { props: bound(UUID), context: { $request: { url: `/orders/${UUID}` } }, stays: `/orders/${UUID}` },
  { props: bound(UUID), context: { order: { id: UUID } }, stays: UUID },
  {
    message: 'connect ECONNREFUSED 127.0.0.1:5432',
    props: bound('127.0.0.1'),
    stays: 'ECONNREFUSED 127.0.0.1:5432',
  },
  {
    message: 'relation "orders_id_seq2" does not exist',
    props: { sql: "select nextval('orders_id_seq2')" },
    stays: '"orders_id_seq2" does not',
  },
  {
    message: 'no cart of usr_2abc9XyZ1234',
    context: headers({ cookie: 'sid=§; ajs_user_id=usr_2abc9XyZ1234' }),
    stays: 'of usr_2abc9XyZ1234',
  },
  {
    context: { ...headers({ cookie: 'sid=usr_2abc9XyZ1234' }), $user: { id: 'usr_2abc9XyZ1234' } },
    stays: 'usr_2abc9XyZ1234',
  },
  { message: 'jwt audience invalid. expected: billing-api', env: { JWT_AUD: 'billing-api' } },
  {
    message: 'database "shop_dev" does not exist',
    env: { DATABASE_URL: 'postgres://shop_dev:shop_dev@db/shop_dev' },
  },
  {
    message: 'role "shop_development" is missing',
    env: { POSTGRES_USER: 'shop_development', POSTGRES_PASSWORD: 'shop_development' },
  },
  {
    message: 'no "shop_development"',
    context: { url: 'mysql://shop_development:shop_development@db' },
    stays: '"shop_development"',
  },
  { message: 'at 1786400000123', context: { at: 1786400000123 }, env: { TOKEN_MAXAGE: '86400000' } },
  { message: 'at 1786400000123', context: { pin: 86400000 }, stays: '1786400000123' },
  { message: 'queue token-refresh-jobs is full', env: { TOKEN_QUEUE: 'token-refresh-jobs' } },
  { message: 'cookie shop_session is too large', env: { COOKIE_NAME: 'shop_session' } },
  {
    message: 'x',
    props: { name: 'RangeError', code: 'OUT_OF_STOCK_1' },
    context: { password: 'OUT_OF_STOCK_1' },
    stays: 'OUT_OF_STOCK_1',
  },
];

afterEach(() => vi.unstubAllEnvs());

function situation(row) {
  const filled = JSON.parse(
    JSON.stringify(typeof row === 'string' ? { message: row } : row).replaceAll('§', S),
  );
  const { message = 'failed', props, context, env = {} } = filled;
  for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
  return { ...filled, message, report: toReport(Object.assign(new Error(message), props), context) };
}

test('there are at least 100 cases to redact and 100 to keep', () => {
  expect(Math.min(SECRETS.length, FACTS.length)).toBeGreaterThanOrEqual(100);
});

test.each(SECRETS.map((row) => [row]))('redacts the secret in %j', (row) => {
  const { report, secret = S } = situation(row);
  expect(JSON.stringify({ ...report, id: '' })).not.toContain(secret);
  expect(JSON.stringify(report)).toContain('[redacted]');
});

test.each(FACTS.map((row) => [row]))('keeps the harmless details in %j', (row) => {
  const { report, message, context = {}, stays } = situation(row);
  if (stays) expect(formatReport(report)).toContain(stays);
  else expect([report.message, report.context]).toEqual([message, context]);
});
