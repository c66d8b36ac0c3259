import { guard } from 'errhub';
import cron from 'node-cron';
import { handler } from './handler.js';

async function importPrices(): Promise<void> {
  throw new Error('out of stock');
}

cron.schedule('* * * * * *', guard(handler, importPrices, { job: 'prices' }));
