// From a backend's options to its SDK's client: one of our own, made from credentials, or the program's.
import type { DeliveryOptions } from 'errhub';
import { checkOwnOptions, type OptionRule } from 'errhub/backend';

/** Which deployment a report comes from. With a `client`, that is the client's own setting. */
export interface Deployment {
  /** Default: `NODE_ENV`, or else `'production'`. */
  environment?: string | undefined;
  release?: string | undefined;
}

/** Either the settings for a client of our own, or the program's client. */
export type SettingsOrClient<Settings, Client> =
  (Settings & { client?: undefined }) | ({ client: Client } & { [Name in keyof Settings]?: undefined });

/** What one credential looks like. `expected` completes the sentence "x must be …". */
export interface Credential {
  form: { test(text: string): boolean };
  expected: string;
  optional?: boolean;
}

/** What differs from one vendor to the next. */
export interface Vendor<Client, Credentials> {
  name: string;
  /** The SDK's versions that work: "rollbar 2.26 or 3". */
  supported: string;
  /** Completes "client must be …". */
  client: string;
  credentials: Record<keyof Credentials, Credential>;
  /** What the SDK would find for itself, apart from `NODE_ENV`. */
  defaults?(): Deployment;
  /** Makes a client with no hooks, no patches and no background traffic. */
  create(credentials: Credentials, deployment: Deployment & { environment: string }): unknown;
  /** Whether the client has all that the backend uses. It may be given any value but a nullish one. */
  isUsable(client: Client): boolean;
}

/** A client that is fit for use. `deployment` is that of a client of our own. */
export type SetUp<Client> = {
  client: Client;
  isOwn: boolean;
  delivery: DeliveryOptions;
  deployment?: Deployment;
};

/** The options of `deliveryHandler` that are the same whichever client sends. */
export type BackendSettings = DeliveryOptions & { name: string; destination: string; deployment: Deployment };

/** The optional `endpoint` of a self-hosted service. */
export const ENDPOINT: Credential = {
  form: { test: (text) => /^https?:\/\/\S+$/i.test(text) && URL.canParse(text) },
  expected: 'an http or https URL',
  optional: true,
};

const A_STRING: OptionRule = { expected: 'a string', accepts: (value) => typeof value === 'string' };
/** The program's client keeps its own configuration, so a setting beside it would silently do nothing. */
const LEFT_OUT: OptionRule = { expected: 'left out when client is given', accepts: () => false };

/** Checks the options, with a `TypeError` that never shows a value, and gives the client to send through. */
export function setUp<Client, Credentials>(
  vendor: Vendor<Client, Credentials>,
  options: object,
): SetUp<Client> {
  const { name, supported } = vendor;
  const formats: Record<string, Credential> = vendor.credentials;
  const isUsable = (client: unknown): client is Client =>
    Boolean(client) && vendor.isUsable(client as Client);
  const settings: Record<string, OptionRule> = {
    ...mapValues(formats, ({ form, expected, optional }) => ({
      expected,
      required: !optional,
      accepts: (value: unknown) => form.test(trimmed(value) ?? ''),
    })),
    environment: A_STRING,
    release: A_STRING,
  };
  checkOwnOptions(name, options, {});
  const values = options as Record<string, unknown>;
  const delivery = Object.fromEntries(
    Object.entries(values).filter(([key]) => key !== 'client' && !Object.hasOwn(settings, key)),
  );

  // An SDK's getter gives `undefined` before the SDK is started.
  const hasSettings = Object.keys(settings).some((key) => values[key] !== undefined);
  if (values.client !== undefined || ('client' in values && !hasSettings)) {
    checkOwnOptions(name, options, {
      ...mapValues(settings, () => LEFT_OUT),
      client: { required: true, expected: `${vendor.client}, from ${supported}`, accepts: isUsable },
    });
    return { client: values.client as Client, isOwn: false, delivery };
  }

  checkOwnOptions(name, options, settings);
  const credentials = mapValues(formats, (_, key) => trimmed(values[key])) as Credentials;
  const defaults = vendor.defaults?.();
  const deployment = {
    environment: trimmed(values.environment) || defaults?.environment || process.env.NODE_ENV || 'production',
    release: trimmed(values.release) || defaults?.release,
  };

  let cause: unknown;
  try {
    const client = vendor.create(credentials, deployment);
    if (isUsable(client)) return { client, isOwn: true, deployment, delivery };
  } catch (failure) {
    cause = failure;
  }
  throw new TypeError(`${name}: the installed SDK must be ${supported}`, { cause });
}

/** A file or a variable leaves spaces or a newline around a key. */
function trimmed(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined;
}

function mapValues<From, To>(
  record: Record<string, From>,
  map: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}
