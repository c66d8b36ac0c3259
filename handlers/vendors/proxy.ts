// Supports the HTTPS_PROXY, HTTP_PROXY and NO_PROXY environment variables, which the HTTP agents of Node 20
// ignore.
import http, { type Agent } from 'node:http';
import https from 'node:https';
import { BlockList, isIP } from 'node:net';
import { textOutput } from 'errhub/backend';
import { ForwardAgent, TunnelAgent, withoutBrackets } from './proxy-agents.js';

/**
 * Returns the HTTP agent to use for `url`, according to the proxy environment variables. Returns `undefined`
 * if no usable proxy is configured.
 */
export function agentFor(url: string): Agent | undefined {
  const target = new URL(url);
  const isSecure = target.protocol === 'https:';
  // If HTTPS_PROXY is not set, HTTP_PROXY is used for https URLs too. Sentry's SDK and undici do the same.
  const name = isSecure && readEnv('HTTPS_PROXY') ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = readEnv(name);
  if (!value) return undefined;
  // A host that is listed in NO_PROXY gets a new agent. With NODE_USE_ENV_PROXY set, Node's global agent
  // might still use the proxy, because Node does not support CIDR ranges in NO_PROXY.
  if (isExempt(target)) return new (isSecure ? https : http).Agent({ keepAlive: true, timeout: 2000 });

  const address = value.includes('://') ? value : `http://${value}`;
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    // Warn instead of throwing. The variable may be meant for other programs (a SOCKS proxy, for example), so
    // it must not prevent the application from starting.
    textOutput().write(
      `errhub: ${name} is not an http or https URL, so ${target.host} is reached directly\n`,
    );
    return undefined;
  }
  return isSecure ? new TunnelAgent(new URL(address)) : new ForwardAgent(new URL(address), target);
}

function readEnv(name: string): string | undefined {
  return (process.env[name.toLowerCase()] || process.env[name])?.trim();
}

/**
 * Returns whether NO_PROXY lists the host of `target`. An entry is `*`, a domain (which includes its
 * subdomains), an IP address or a CIDR range. Each entry may end in a port, as in `example.com:8080`.
 */
function isExempt(target: URL): boolean {
  const host = withoutBrackets(target.hostname);
  const port = target.port || (target.protocol === 'https:' ? '443' : '80');
  return (
    readEnv('NO_PROXY')
      ?.toLowerCase()
      .match(/[^\s,]+/g) ?? []
  ).some((entry) => {
    const [, name = entry, entryPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
    const domain = withoutBrackets(name).replace(/^\*?\./, '');
    return (
      entryPort === port && (name === '*' || `.${host}`.endsWith(`.${domain}`) || isInRange(host, domain))
    );
  });
}

function isInRange(host: string, range: string): boolean {
  const [, network = '', bits] = /^(.+)\/(\d+)$/.exec(range) ?? [];
  const family = isIP(host);
  if (!family || family !== isIP(network) || Number(bits) > (family === 4 ? 32 : 128)) return false;
  const type = family === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, Number(bits), type);
  return list.check(host, type);
}
