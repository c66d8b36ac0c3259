// Prints the microseconds for which one call in a burst blocks its caller.
import * as Sentry from '@sentry/node';
import { handle } from 'errhub';
import { sentryHandler } from 'errhub/sentry';
import { timed } from '../measure.js';
import { errorChain, FIELDS } from '../workload.js';
import { dsnOf } from './backends.js';

const [way, url = ''] = process.argv.slice(2);
const dsn = dsnOf(url);
// V8 renders a stack when it is first read, so that is part of what is measured.
const errors = Array.from({ length: 2000 }, (_, index) => errorChain(index));

const backend = way === 'errhub' ? sentryHandler({ dsn }) : undefined;
if (!backend) Sentry.init({ dsn, transportOptions: way === 'sdk' ? {} : { bufferSize: errors.length } });

const microseconds = timed(errors.length, (index) =>
  backend
    ? handle(backend, errors[index], FIELDS)
    : Sentry.captureException(errors[index], { extra: FIELDS }),
)();
console.log(JSON.stringify(microseconds));
process.exit();
