import { chainOf } from '../errors/chain.js';
import { type Context, listOf } from '../errors/context.js';
import { messageOf, ownMessageOf } from '../errors/describe.js';
import { type Frame, isInApp } from '../errors/frames.js';
import { attempt } from '../errors/probe.js';
import { framesIn, innermostFrames } from '../errors/stack.js';
import { faultNameOf } from './links.js';
import { messagePattern } from './pattern.js';

/** A text that is the same for errors of one kind: the fingerprint, or else class, origin and message pattern. */
export function kindOf(error: Error, { $fingerprint }: Context): string {
  const parts = attempt(() => listOf($fingerprint ?? undefined).map(ownMessageOf), []);
  if (parts.length > 0) return `fingerprint\n${parts.join('\n')}`;

  const chain = chainOf(error);
  const origin = originOf(error);
  // "fetch failed" is many kinds, which only its root tells apart.
  const root = chain.links.length > 1 ? messagePattern(ownMessageOf(chain.links.at(-1))) : '';
  const place = origin ? `${origin.file}:${origin.line}:${origin.column}` : '';
  return [faultNameOf(chain), place, messagePattern(messageOf(error)), root].join('\n');
}

/** The first frame in the program's own code, or else the first of all. */
function originOf(error: Error): Frame | undefined {
  let first: Frame | undefined;
  for (const frame of framesIn(innermostFrames(error))) {
    if (isInApp(frame)) return frame;
    first ??= frame;
  }
  return first;
}
