// Validates the options of a handler for a service such as Sentry or Rollbar, and selects its SDK client.
// errhub either creates a client from credentials, or uses the client that the application passes in.
import type { DeliveryOptions } from 'errhub';
import { checkOwnOptions, type OptionRule } from 'errhub/backend';

/**
 * The environment and release that reports are labelled with. If you pass `client`, omit these options and
 * configure the client instead.
 */
export interface Deployment {
  /**
   * The name of the environment, such as `'staging'`. Default: `NODE_ENV`, or `'production'` if that is not
   * set. For Sentry, `SENTRY_ENVIRONMENT` is checked first.
   */
  environment?: string | undefined;
  /**
   * The version of the application, such as `'1.4.0'` or a commit hash. For Sentry, the default is the
   * release that the SDK detects, for example from `SENTRY_RELEASE`. Other vendors have no default.
   */
  release?: string | undefined;
}

/**
 * Accepts either the settings from which errhub creates an SDK client, or the application's existing
 * `client`. The two cannot be combined.
 */
export type SettingsOrClient<Settings, Client> =
  (Settings & { client?: undefined }) | ({ client: Client } & { [Name in keyof Settings]?: undefined });

/**
 * The rule that validates one credential, such as an API key. `form` tests the value, and `expected`
 * completes the error message "<option> must be …".
 */
export interface Credential {
  form: { test(text: string): boolean };
  expected: string;
  optional?: boolean;
}

/** Describes how {@link setUp} validates the options and creates the SDK client for one vendor. */
export interface Vendor<Client, Credentials> {
  name: string;
  /** The supported SDK versions as shown in error messages, such as "rollbar 2.26 or 3". */
  supported: string;
  /** Describes a valid `client` option. The text completes the error message "client must be …". */
  client: string;
  credentials: Record<keyof Credentials, Credential>;
  /**
   * Returns the environment and release that the SDK would detect by itself. `setUp` already falls back to
   * `NODE_ENV`, so this function does not need to.
   */
  defaults?(): Deployment;
  /**
   * Creates an SDK client that adds no process listeners, patches nothing and sends no background requests.
   */
  create(credentials: Credentials, deployment: Deployment & { environment: string }): unknown;
  /**
   * Returns whether the SDK client has every member that errhub uses. The argument is not validated yet, so
   * it can be any value except `null` and `undefined`.
   */
  isUsable(client: Client): boolean;
}

/**
 * The result of {@link setUp}: a validated SDK client, and the remaining options in `delivery`. If errhub
 * created the client, `isOwn` is `true` and `deployment` holds the client's environment and release.
 */
export type SetUp<Client> = {
  client: Client;
  isOwn: boolean;
  delivery: DeliveryOptions;
  deployment?: Deployment;
};

/**
 * The settings for queueing and sending reports to a service. They are the same whether errhub or the
 * application created the SDK client.
 */
export type BackendSettings = DeliveryOptions & { name: string; destination: string; deployment: Deployment };

/** Validates the optional `endpoint` option, which is the URL of a self-hosted server. */
export const ENDPOINT: Credential = {
  form: { test: (text) => /^https?:\/\/\S+$/i.test(text) && URL.canParse(text) },
  expected: 'an http or https URL',
  optional: true,
};

const A_STRING: OptionRule = { expected: 'a string', accepts: (value) => typeof value === 'string' };
/**
 * Rejects a setting, such as `release`, that is passed together with `client`. errhub does not reconfigure
 * the application's client, so the setting would be silently ignored.
 */
const LEFT_OUT: OptionRule = { expected: 'left out when client is given', accepts: () => false };

/**
 * Validates the options of a handler such as `sentryHandler`, and returns the SDK client that will send its
 * events.
 *
 * @throws A `TypeError` if an option is invalid or the SDK version is not supported. The message never
 *   includes an option's value, because the value may be a secret.
 */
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

  // A call such as `Sentry.getClient()` returns `undefined` before the SDK is initialized. So
  // `{ client: undefined }` with no other settings is reported as an invalid client, and not as missing
  // credentials.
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

/**
 * Returns a string or number as a trimmed string, and `undefined` for any other value. An API key that comes
 * from a file or an environment variable often has spaces or a newline around it.
 */
function trimmed(value: unknown): string | undefined {
  return typeof value === 'string' || typeof value === 'number' ? String(value).trim() : undefined;
}

function mapValues<From, To>(
  record: Record<string, From>,
  map: (value: From, key: string) => To,
): Record<string, To> {
  return Object.fromEntries(Object.entries(record).map(([key, value]) => [key, map(value, key)]));
}
