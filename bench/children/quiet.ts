// Prints the median microseconds of one report, when reports are rare and V8 has not optimized the code.
import { setTimeout as sleep } from 'node:timers/promises';
import { handle } from 'errhub';
import { consoleHandler } from 'errhub/console';
import pino from 'pino';
import { median, timed } from '../measure.js';
import { discarding, errorChain, FIELDS, PINO_REDACT } from '../workload.js';

const handler = consoleHandler({ stream: discarding() });
const logger = pino(
  { serializers: { err: pino.stdSerializers.errWithCause }, redact: PINO_REDACT },
  discarding(),
);

const times: number[] = [];
for (let index = 0; index < 21; index++) {
  const err = errorChain(index);
  times.push(
    timed(1, () =>
      process.argv[2] === 'errhub' ? handle(handler, err, FIELDS) : logger.error({ err, ...FIELDS }),
    )(),
  );
  await sleep(50);
}
console.log(JSON.stringify(median(times)));
