// The secrets among the environment's variables.

import { currentVariables, type Variables } from '../internal/environment.js';
import { attempt } from '../internal/safe-access.js';
import { isSecret, type Names } from './key-names.js';
import { Copies } from './known-secrets.js';

/** The shell's directory, and what Yarn copies from package.json, such as the version of `jsonwebtoken`. */
const NEVER_SECRET = /^PWD$|^npm_package_(?!config_)/;
const URL_PASSWORD = /:\/\/([^\s/:]*):(\S+)@|:\/\/([\w.%-]+)@|[?&;]([\w-]+)=([^&;\s]+)/g;

const known = new WeakMap<Names, { variables: Variables; secrets: Copies }>();

/** The values of variables with secret names, and the passwords in URLs such as `DATABASE_URL`. */
export function secretVariables(names: Names): Copies {
  const all = attempt(currentVariables, []);
  const last = known.get(names);
  if (last?.variables === all) return last.secrets;
  const secrets = new Copies();
  // A password for development is often the name of its user or its database too.
  const isName = (secret: string): boolean =>
    all.some(([name, value]) => value === secret && /(?:USER|NAME|DB|DATABASE|HOST)$/.test(name));
  for (const [name, value] of all) {
    if (typeof value !== 'string' || value.length < 8 || NEVER_SECRET.test(name)) continue;
    const verdict = names(name);
    if (isSecret(verdict, value.trim()) && !isName(value)) secrets.add(value.trim(), verdict, names);
    if (verdict === 'allowed' || !value.includes('://')) continue;
    for (const [, user, password, token, key = '', parameter = ''] of value.matchAll(URL_PASSWORD)) {
      if (password && password !== user && !value.endsWith(`/${password}`))
        secrets.add(password, 'secret', names);
      if (token) secrets.add(token, 'parameter', names);
      if (isSecret(names(key, true), parameter)) secrets.add(parameter, 'parameter', names);
    }
  }
  known.set(names, { variables: all, secrets });
  return secrets;
}
