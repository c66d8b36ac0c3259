// Calls the function once, as Lambda would.
import { main } from './index.js';

const context = { functionName: 'ship', awsRequestId: 'local', getRemainingTimeInMillis: () => 3000 };
await main({ orderId: '1042' }, context).catch((error) => console.log(`Lambda gets: ${error}`));
