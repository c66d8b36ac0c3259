// HTTPS_PROXY, HTTP_PROXY and NO_PROXY, which Node 20's agents do not know.
import http, { type Agent } from 'node:http';
import https from 'node:https';
import { BlockList, isIP } from 'node:net';
import { textOutput } from 'errhub/backend';
import { ForwardAgent, TunnelAgent, withoutBrackets } from './proxy-agents.js';

/** The agent that reaches `url` as the environment's proxy variables say, or `undefined` if there are none. */
export function agentFor(url: string): Agent | undefined {
  const target = new URL(url);
  const isSecure = target.protocol === 'https:';
  // As in Sentry's SDK and undici, HTTP_PROXY alone serves for both.
  const name = isSecure && readEnv('HTTPS_PROXY') ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const value = readEnv(name);
  if (!value) return undefined;
  // With NODE_USE_ENV_PROXY, the global agent has a NO_PROXY of its own, which knows no CIDR range.
  if (isExempt(target)) return new (isSecure ? https : http).Agent({ keepAlive: true, timeout: 2000 });

  const address = value.includes('://') ? value : `http://${value}`;
  if (!/^https?:/i.test(address) || !URL.canParse(address)) {
    // The variable may be meant for other programs, so it is no reason for this one not to start.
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

/** An entry is `*`, a domain with all below it, an address or a CIDR range, and may end in a port. */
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
