// Checks of the options that only backends have. None shows a value, as it may be a key.

export function demand(condition: unknown, owner: string, name: string, expected: string): asserts condition {
  if (!condition) throw new TypeError(`${owner}: ${name} must be ${expected}`);
}

export function demandOptions(owner: string, options: unknown): void {
  demand(typeof options === 'object' && options !== null, owner, 'options', 'an object');
}

/** A credential without the spaces or newline that a file or a variable leaves around it. */
export function credential(
  owner: string,
  name: string,
  value: unknown,
  form: RegExp,
  expected: string,
): string {
  const text = typeof value === 'string' ? value.trim() : '';
  demand(form.test(text), owner, name, expected);
  return text;
}

export function optionalUrl(owner: string, name: string, value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const url = credential(owner, name, value, /^https?:\/\/\S+$/i, 'an http or https URL');
  demand(URL.canParse(url), owner, name, 'an http or https URL');
  return url;
}

/** Which deployment a report comes from. With a `client`, that is the client's own setting. */
export interface Deployment {
  /** Default: `NODE_ENV`, or else `'production'`. */
  environment?: string | undefined;
  release?: string | undefined;
}

export function deployment(
  owner: string,
  { environment, release }: Deployment,
): { environment: string; release?: string } {
  for (const [name, value] of Object.entries({ environment, release })) {
    demand(value === undefined || typeof value === 'string', owner, name, 'a string');
  }
  return {
    environment: environment?.trim() || process.env.NODE_ENV || 'production',
    ...(release?.trim() && { release: release.trim() }),
  };
}

/** The program's client keeps its own configuration, so settings beside it would silently do nothing. */
export function demandAlone(owner: string, settings: object): void {
  for (const [name, value] of Object.entries(settings)) {
    demand(value === undefined, owner, name, 'left out when client is given');
  }
}

/** Either the settings for a client of our own, or the program's client. */
export type SettingsOrClient<Settings, Client> =
  (Settings & { client?: undefined }) | ({ client: Client } & { [Name in keyof Settings]?: undefined });
