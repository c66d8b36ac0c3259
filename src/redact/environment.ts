// Collects the secrets in environment variables, so that they can be redacted wherever a report contains
// them.

import { currentVariables, type Variables } from '../internal/environment.js';
import { safeCall } from '../internal/safe-access.js';
import { isSecret, type KeyClassifier } from './key-names.js';
import { KnownSecrets } from './known-secrets.js';

/**
 * Matches variables whose names can look secret but are not. `PWD` is the shell's working directory. Yarn
 * copies package.json into `npm_package_*` variables, such as `npm_package_dependencies_jsonwebtoken`.
 */
const NEVER_SECRET = /^PWD$|^npm_package_(?!config_)/;
/**
 * Matches the parts of a URL that can contain a secret: `://user:password@`, `://token@` and `?key=value`.
 */
const URL_PASSWORD = /:\/\/([^\s/:]*):(\S+)@|:\/\/([\w.%-]+)@|[?&;]([\w-]+)=([^&;\s]+)/g;

const cache = new WeakMap<KeyClassifier, { variables: Variables; secrets: KnownSecrets }>();

/**
 * Returns the secrets in the environment: the values of variables with secret names, such as `API_TOKEN`, and
 * the credentials inside URLs, such as `DATABASE_URL`.
 */
export function environmentSecrets(classify: KeyClassifier): KnownSecrets {
  const all = safeCall(currentVariables, []);
  const cached = cache.get(classify);
  if (cached?.variables === all) return cached.secrets;
  const secrets = new KnownSecrets();
  // In development, the password is often the same as the user name or the database name. Such a password is
  // ignored, because redacting it would also remove that name from every message.
  const isName = (secret: string): boolean =>
    all.some(([name, value]) => value === secret && /(?:USER|NAME|DB|DATABASE|HOST)$/.test(name));
  for (const [name, value] of all) {
    if (typeof value !== 'string' || value.length < 8 || NEVER_SECRET.test(name)) continue;
    const sensitivity = classify(name);
    if (isSecret(sensitivity, value.trim()) && !isName(value))
      secrets.add(value.trim(), sensitivity, classify);
    if (sensitivity === 'allowed' || !value.includes('://')) continue;
    for (const [, user, password, token, key = '', parameter = ''] of value.matchAll(URL_PASSWORD)) {
      if (password && password !== user && !value.endsWith(`/${password}`))
        secrets.add(password, 'secret', classify);
      if (token) secrets.add(token, 'parameter', classify);
      if (isSecret(classify(key, true), parameter)) secrets.add(parameter, 'parameter', classify);
    }
  }
  cache.set(classify, { variables: all, secrets });
  return secrets;
}
