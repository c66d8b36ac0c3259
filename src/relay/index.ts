// `errhub/relay`: the endpoint to which a page's `relayHandler` posts. Every export here is permanent.

export { fetchRelay, nodeRelay } from './endpoints.js';
export type { RelayOptions } from './relay.js';
