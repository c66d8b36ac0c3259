// Which links of a chain a report shows, and what it calls them.

import type { Chain } from '../errors/chain.js';
import { chainOf } from '../errors/chain.js';
import { nameOf } from '../errors/describe.js';
import { roleOf } from '../errors/marks.js';
import { isError, isObject, peek } from '../errors/probe.js';
import { NON_ERROR } from '../errors/to-error.js';

/** One node to be: the value that it shows, and the error whose stack it shows. */
export interface ShownLink {
  value: unknown;
  traced: unknown;
}

/** A chain of at least one link, even for `null`. */
export function chainFrom(error: unknown): Chain {
  return error === undefined || error === null ? { links: [error] } : chainOf(error);
}

/** Overlays are left out, and a stand-in only lends its stack to the value that it stands for. */
export function shownLinks(links: readonly unknown[]): ShownLink[] {
  const shown: ShownLink[] = [];
  for (let index = 0; index < links.length; index++) {
    const link = links[index];
    const kind = roleOf(link)?.kind;
    if (kind === 'stand-in') {
      const value = peek(link, 'cause');
      shown.push({ value, traced: typeof peek(value, 'stack') === 'string' ? value : link });
      index++;
    } else if (kind !== 'overlay' || index === links.length - 1) {
      shown.push({ value: link, traced: link });
    }
  }
  return shown;
}

/** An error that came through JSON or IPC is a plain object, but it still knows its name. */
export function classNameOf(value: unknown): string {
  if (isError(value)) return nameOf(value);
  const isNamed = typeof peek(value, 'message') === 'string' && typeof peek(value, 'name') === 'string';
  return isObject(value) && isNamed ? nameOf(value) : NON_ERROR;
}

/** The class of the outermost link that errhub did not make. */
export function faultNameOf({ links }: Chain): string {
  const index = links.findIndex((link) => roleOf(link) === undefined);
  return classNameOf(index === -1 ? peek(links.at(-1), 'cause') : links[index]);
}
