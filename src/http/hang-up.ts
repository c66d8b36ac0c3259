// Tells the errors that only say that the client has left from those that merely come after it left.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { chainOf } from '../errors/chain.js';
import { messageOf } from '../errors/describe.js';
import { peek } from '../errors/probe.js';

/** The status that nginx logs when the client closes a request. */
export const CLIENT_CLOSED = 499;

/** Body parsers agree on no code for an upload that was cut off. */
const CUT_OFF = /aborted|premature|unexpected end/i;

export function isHangUp(thrown: unknown, request: IncomingMessage, response: ServerResponse): boolean {
  // `pipeline` takes the socket away from a request that it destroys.
  const socket = request.socket ?? response.socket;
  // A response has an error of its own when the server is what broke it off.
  if (!(socket ?? response).destroyed || response.errored) return false;
  return chainOf(thrown).links.some((link) => {
    const code = peek(link, 'code');
    return (
      code === 'ERR_STREAM_PREMATURE_CLOSE' ||
      (link instanceof Error && link === socket?.errored) ||
      (code === 'ECONNRESET' && link === request.errored) ||
      (!request.complete && CUT_OFF.test(messageOf(link)))
    );
  });
}

/** {@link isHangUp}, for a server that has only a fetch `Request` to tell by. */
export function isAbort(thrown: unknown, { signal }: Request): boolean {
  const isOfSignal = (link: unknown): boolean =>
    link === signal.reason || peek(link, 'name') === 'AbortError';
  return signal.aborted && chainOf(thrown).links.some(isOfSignal);
}
