import { fetchRelay } from 'errhub/relay';
import { handler } from '../../handler';

export const POST = fetchRelay(handler, { sourceMaps: '.next/static' });
