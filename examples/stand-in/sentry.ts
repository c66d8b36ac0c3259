import type { Protocol } from './protocol.js';

export const sentry: Protocol = {
  // An envelope is three lines: its header, the item's header, and the item.
  parse: (text) => JSON.parse(text.split('\n')[2] ?? '{}'),
  idOf: (event) => event.event_id,
  accept: (id) => [200, { id }],
};
