// Replaces message-and-stack.ts in the `errhub/browser` build. The relay (the server endpoint that receives
// browser reports) builds each report again, so the browser only has to apply the application's own redaction
// settings and the size limits.
import type { Snapshot } from '../data/snapshot.js';
import type { SplitStack } from '../errors/stack.js';
import type { Message } from './message-and-stack.js';

export function scanMessage(text: string, _error: unknown, snapshot: Snapshot): Message {
  const limit = snapshot.maxStringLength;
  return { text, spans: snapshot.findSecrets(text, limit, 'text'), limit };
}

/** Returns a stack trace without the error's message. The server that receives the report adds it again. */
export function copyStack(
  { frames }: SplitStack,
  name: string,
  _message: Message,
  _error: unknown,
  snapshot: Snapshot,
): string {
  return snapshot.text(name + frames, 'code');
}
