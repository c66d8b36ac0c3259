// Rollbar's and Airbrake's SDKs take no agent, so errhub posts what they have prepared.
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';
import type { ObservedResponse } from './observe-response.js';

/** Where to post, and how. */
export interface Target {
  url: string;
  headers?: Record<string, string>;
  agent?: http.Agent | undefined;
}

/** Call it within `send`, whose timeout and signal then apply to the request. */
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

/** An SDK that shortens a string may split a surrogate pair. `JSON.stringify` escapes just those halves. */
function wellFormed(json: string): string {
  return json.replace(/\\(?:\\|(ud[89a-f]..))/g, (match, half) => (half ? '\ufffd' : match));
}
