import { nodeRelay } from 'errhub/relay';
import express from 'express';
import { handler } from './handler';

const app = express();
app.post('/errors', nodeRelay(handler, { sourceMaps: 'dist' }));
// Only the relay reads the source maps, so they are not served.
app.use((request, response, next) =>
  /\.map/i.test(decodeURIComponent(request.path)) ? void response.sendStatus(404) : next(),
);
app.use(express.static('dist'));
app.listen(Number(process.env.PORT ?? 3000), '127.0.0.1');
