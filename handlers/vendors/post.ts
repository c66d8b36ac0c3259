// Posts JSON payloads over HTTP. The Rollbar and Airbrake SDKs do not accept a custom HTTP agent, so errhub
// lets the SDK build the payload and then sends the request itself.
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import type { ObservedResponse } from './observe-response.js';

/** The URL to post to, with the extra headers and the HTTP agent for the request. */
export interface Target {
  url: string;
  headers?: Record<string, string>;
  agent?: http.Agent | undefined;
}

/**
 * Posts `json` and resolves with the response. Call this inside the `send` function that delivers one report.
 * errhub tracks the requests made there, and aborts them if that delivery times out or is cancelled.
 */
export function post(
  { url, headers, agent }: Target,
  json: string,
): Promise<ObservedResponse & { body: string }> {
  const options = { method: 'POST', agent, headers: { 'content-type': 'application/json', ...headers } };
  return new Promise((resolve, reject) => {
    (/^https:/i.test(url) ? https : http)
      .request(url, options, (response) => {
        const { statusCode: status, headers } = response;
        text(response).then((body) => resolve({ status, headers, body }), reject);
      })
      .on('error', reject)
      .end(wellFormed(json));
  });
}

/**
 * Replaces each unpaired UTF-16 surrogate in a JSON text with U+FFFD. An SDK can split a surrogate pair when
 * it truncates a string. `JSON.stringify` writes only unpaired surrogates as escapes such as `\ud83d`, so the
 * regular expression looks for those escapes.
 */
function wellFormed(json: string): string {
  return json.replace(/\\(?:\\|(ud[89a-f]..))/g, (match, half) => (half ? '\ufffd' : match));
}
