// Airbrake's notice API, version 3, and Errbit's reading of it.
import { hasLoneSurrogate, type Protocol } from './protocol.js';

const MAX_BYTES = 64_000;

export const airbrake: Protocol = {
  parse: JSON.parse,
  idOf: (notice) => notice.context?.reportId,
  refusal(text, notice) {
    if (Buffer.byteLength(text) > MAX_BYTES) return 413;
    return notice.errors?.length > 0 && !hasLoneSurrogate(text) ? undefined : 400;
  },
  accept: () => [201, { id: '1', url: 'http://127.0.0.1/locate/1' }],
};

/** All that Errbit reads of a notice's context. */
const ERRBIT_CONTEXT = 'environment hostname rootDirectory version url userAgent component action user'.split(
  ' ',
);

/** It keeps the first error alone. */
export const errbit: Protocol = {
  ...airbrake,
  keep: ({ errors, context, params, environment, session }) => ({
    errors: errors.slice(0, 1),
    context: Object.fromEntries(Object.entries(context).filter(([key]) => ERRBIT_CONTEXT.includes(key))),
    params,
    environment,
    session,
  }),
};
