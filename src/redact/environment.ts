// The secrets among the environment's variables.

import { currentVariables, type Variables } from '../internal/environment.js';
import { safeCall } from '../internal/safe-access.js';
import { isSecret, type KeyClassifier } from './key-names.js';
import { KnownSecrets } from './known-secrets.js';

/** The shell's directory, and what Yarn copies from package.json, such as the version of `jsonwebtoken`. */
const NEVER_SECRET = /^PWD$|^npm_package_(?!config_)/;
const URL_PASSWORD = /:\/\/([^\s/:]*):(\S+)@|:\/\/([\w.%-]+)@|[?&;]([\w-]+)=([^&;\s]+)/g;

const cache = new WeakMap<KeyClassifier, { variables: Variables; secrets: KnownSecrets }>();

/** The values of variables with secret names, and the passwords in URLs such as `DATABASE_URL`. */
export function secretVariables(classify: KeyClassifier): KnownSecrets {
  const all = safeCall(currentVariables, []);
  const cached = cache.get(classify);
  if (cached?.variables === all) return cached.secrets;
  const secrets = new KnownSecrets();
  // A password for development is often the name of its user or its database too.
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
