import { fromReport, handle } from 'errhub';
import { Piscina } from 'piscina';
import { handler } from './handler.js';

const pool = new Piscina({ filename: new URL('piscina-task.js', import.meta.url).href });

for (let id = -1; id < 20; id++) {
  const failure = await pool.run(id);
  if (failure) handle(handler, fromReport(failure));
}
