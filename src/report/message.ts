import { causeOf, membersOf } from '../errors/chain.js';
import { joinMessages, messageOf, sumUp } from '../errors/describe.js';
import { isObject } from '../errors/probe.js';
import { OFF } from './redact/redactor.js';
import type { Snapshot } from './snapshot.js';

const MAX_LEVELS = 20;

/**
 * An error's message, redacted and cut. Where it was joined from other errors' messages, each part is
 * redacted on its own: the colon in "refresh token: EAI_AGAIN2" is no assignment.
 */
export function cleanMessage(message: string, error: unknown, snapshot: Snapshot, limit: number): string {
  const { redactor, hidden } = snapshot;
  if (message.length > limit) return redactor.cleanPart(message, limit, hidden);
  if (redactor.cleanPart(message, limit) === message) return message;

  function inParts(text: string, link: unknown, level: number): string {
    const cause = isObject(link) && level < MAX_LEVELS ? causeOf(link) : undefined;
    const inner = cause === undefined || cause === null ? '' : messageOf(cause);
    if (inner !== '' && (text === inner || text.endsWith(`: ${inner}`))) {
      const own = text.slice(0, Math.max(0, text.length - inner.length - 2));
      return joinMessages(redactor.cleanPart(own, limit, hidden), inParts(inner, cause, level + 1));
    }
    const members = level < MAX_LEVELS ? membersOf(link) : undefined;
    if (members && text === sumUp(members)) {
      return sumUp(members, (member) => inParts(messageOf(member), member, level + 1));
    }
    return redactor.cleanPart(text, limit, hidden);
  }
  return OFF.cleanPart(inParts(message, error, 0), limit);
}
