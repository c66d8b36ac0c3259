// Makes real libraries fail while they hold a secret. Each report must redact the secret and keep the details
// that explain the failure.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startDatabase } from './databases.js';
import { S } from './fixtures/libraries/secret.mjs';
import { project } from './project.js';

const WHY = 'quantity must be positive';
const CHECK = ['users', 'adult'];
const INSERT = 'insert into';

/**
 * For each module of the fixture: its failing calls, and the text that each formatted report must contain.
 */
const FACTS = {
  http: {
    axios: ['status: 400', '"post"', '/orders?api_key=', WHY],
    'axios, reset': ['ECONNRESET', '/reset'],
    'axios, bytes': [WHY],
    got: ['statusCode: 400', '"POST"', '/orders', WHY],
    'got, reset': ['ECONNRESET', '/reset'],
    ky: ['status: 400', '/orders'],
    superagent: ['status: 400', '/orders', WHY],
    'node-fetch': ['ECONNRESET', '/reset'],
    ofetch: ['status: 400', WHY],
    undici: ['statusCode: 400', WHY],
    octokit: ['status: 400', '/orders', WHY],
    'graphql-request': [WHY, 'mutation'],
    graphql: ['sku: A-1', 'caused by RangeError: no stock', 'path: ["stock"]'],
    'http-errors': ['status: 503'],
    boom: ['statusCode: 502'],
  },
  cloud: {
    s3: ['SignatureDoesNotMatch', '403', 'R1'],
    sts: ['AccessDenied: no role', '403'],
    azure: ['AuthenticationFailed', '403', '/azure/photos'],
    gaxios: ['status: 400', '/v1/files', WHY],
    stripe: ['statusCode: 400', 'bad_quantity', WHY],
    openai: ['status: 400', 'bad_quantity', WHY],
    anthropic: ['status: 400', WHY],
  },
  databases: {
    'pg, check': [...CHECK, '23514', 'Failing row contains'],
    'pg, unique': ['one_note', '23505', 'Key (note)='],
    'pg, type': ['for type integer', '22P02'],
    'pg, json': ['for type json', '22P02'],
    'pg, syntax': ['syntax error', 'position: 29'],
    postgres: [...CHECK, '23514', 'values ($1, $2)'],
    'mysql2, check': [...CHECK, INSERT, '4025'],
    'mysql2, unique': ["for key 'one_note'", 'ER_DUP_ENTRY'],
    'mysql2, type': ['Incorrect integer value', '`age`'],
    'mysql2, syntax': ['ER_PARSE_ERROR', 'insert into users valuse (5, '],
    mariadb: [...CHECK, 'values (?, ?)', 'ER_CONSTRAINT_FAILED'],
    'drizzle, pg': [...CHECK, '("age", "note") values ($1, $2)', '23514'],
    'drizzle, mysql': [...CHECK, INSERT, '4025'],
    'knex, pg': [...CHECK, INSERT, '23514'],
    'knex, mysql': [...CHECK, INSERT, '4025'],
    kysely: [...CHECK, '23514'],
    'sequelize, check': [...CHECK, 'INSERT INTO', 'caused by DatabaseError', '23514'],
    'sequelize, unique': ['note must be unique', 'one_note', '23505'],
    'sequelize, mysql': ["for key 'one_note'", 'ER_DUP_ENTRY'],
    'typeorm, pg': [...CHECK, INSERT, 'caused by DatabaseError'],
    'typeorm, mysql': [...CHECK, INSERT, '4025'],
    'mikro-orm': [...CHECK, INSERT, '23514'],
    'ioredis, auth': ['WRONGPASS', '"auth"'],
    'ioredis, set': ['not an integer', '"set"', 'note:7'],
    'ioredis, hset': ['wrong number of arguments', '"hset"', 'user:1'],
    redis: ["unknown command 'SETT'"],
  },
  validators: {
    joi: ['"password" with value', 'string.pattern.base'],
    'joi, assert': ['string.pattern.base', 'path: ["password"]'],
    'joi, short': ['"password" with value "[redacted]"'],
    zod: [
      'ZodError: Invalid string: must match pattern /^\\d+$/ (at password); Invalid input: expected number',
    ],
    'zod 3': ['ZodError: Invalid enum value', '(at password)', '(at age)'],
    yup: ['password must be a `number` type', 'old'],
    ajv: ['/password', 'must be number'],
    valibot: ['Expected number', 'key: "password"'],
    superstruct: ['At path: password', 'Expected a number'],
    arktype: ['password must be matched by'],
    'class-validator': ['password must match'],
    mongoose: ['password: ValidatorError: Path', 'kind: regexp', 'Cast to Number failed for value "old"'],
    'mongoose, URL': ['Unable to parse ann:', 'ERR_INVALID_URL'],
    Headers: ['is an invalid header value'],
    'js-yaml': ['bad indentation', 'port'],
    'JSON.parse': ['is not valid JSON'],
    'JSON.parse, short': ['is not valid JSON'],
    'JSON.parse, cut name': ['is not valid JSON'],
  },
  configuration: {
    convict: ['db.password: must be 32 chars'],
    envalid: ['API_TOKEN', 'Invalid number input'],
    yaml: ['line 4'],
    'js-yaml, pair': ['bad indentation', 'DB_PASSWORD', 'port: 5432'],
    toml: ['Invalid TOML', 'port = = 5432'],
    jsonwebtoken: ['jwt audience invalid. expected: billing-api'],
  },
  services: {
    'node-vault': ['ECONNRESET', '/auth/approle/login', 'role_id'],
    soap: ['account locked', 'ann'],
    telegram: ['EFATAL', 'socket hang up'],
    nodemailer: ['535 5.7.8 Authentication credentials invalid', 'EAUTH', 'AUTH PLAIN'],
    'simple-git': ['ls-remote', '/orders/shop.git', '400'],
    elasticsearch: ['400', WHY],
    'simple-oauth2': ['400', WHY],
  },
  processes: {
    execFile: ['mysqldump', '-uann', 'Access denied'],
    'execFile, missing': ['ENOENT', '"-uann"', '"-p[redacted]"', '"shop"'],
    'execFile, redis-cli': ['ENOENT', '"-a", "[redacted]"'],
    execSync: ['status: 3', 'stdout: migrating', 'stderr: disk full'],
    execa: ['exitCode: 2', 'Access denied'],
    'execa, missing': ['ENOENT', '"-uann"'],
  },
};

const databases = {};
let directory;

beforeAll(async () => {
  directory = await project('libraries');
  for (const name of ['postgres', 'mariadb', 'redis']) databases[name] = await startDatabase(name);
});
afterAll(() => Promise.all(Object.values(databases).map((database) => database.stop())));

/** Runs Node with a temporary home and a minimal environment, so that no SDK finds credentials or a proxy. */
async function run(...args) {
  const ports = Object.fromEntries(Object.entries(databases).map(([name, { port }]) => [name, port]));
  const { PATH, AWS_EC2_METADATA_DISABLED, METADATA_SERVER_DETECTION, DO_NOT_TRACK } = process.env;
  const offline = { AWS_EC2_METADATA_DISABLED, METADATA_SERVER_DETECTION, DO_NOT_TRACK };
  const env = { ...offline, PATH, HOME: directory, PORTS: JSON.stringify(ports) };
  const options = { cwd: directory, env, maxBuffer: 2 ** 26 };
  return JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout);
}

describe.each(Object.keys(FACTS))('%s', (module) => {
  let results;
  beforeAll(async () => {
    results = await run('run.mjs', module);
    expect(Object.keys(results)).toEqual(Object.keys(FACTS[module]));
  });

  test.each(Object.entries(FACTS[module]))('%s', (name, facts) => {
    const { report, printed } = results[name];
    // Some libraries quote only the start of a value.
    expect(JSON.stringify(report)).not.toContain(S.slice(0, 7));
    for (const fact of facts) expect(printed.replace(/ +/g, ' ')).toContain(fact);
    expect(printed).not.toMatch(/NonError: \{\}|\[Buffer|\[unreadable/);
    if (module === 'http' || module === 'cloud') expect(printed.split('\n').length).toBeLessThanOrEqual(40);
  });
});

test("TypeScript's, PostgreSQL's and MariaDB's own messages stay as they are", async () => {
  const { counts, changed } = await run('messages.mjs');
  for (const count of Object.values(counts)) expect(count).toBeGreaterThan(500);
  expect(changed).toEqual([]);
});
