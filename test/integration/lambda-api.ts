// A loopback mock server for Lambda's runtime API, which sends a function one invocation at a time.
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export async function startRuntimeApi() {
  const events = new EventEmitter();
  let waiting;
  let running;
  let calls = 0;

  const server = createServer((request, response) => {
    const [, id, kind] =
      /^\/2018-06-01\/runtime\/invocation\/(?:next|([\w-]+)\/(response|error))$/.exec(request.url) ?? [];
    if (request.method === 'GET' && request.url.endsWith('/next')) {
      waiting = response;
      events.emit('next');
    } else if (id === undefined || id !== running) response.writeHead(400).end();
    else {
      running = undefined;
      void text(request).then((body) => {
        response.writeHead(202).end();
        events.emit('result', { id, kind, body, trailers: request.trailers });
      });
    }
  });
  // The runtime client crashes if its idle connection is closed while it posts a response.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());

  /**
   * Invokes the function. Returns the result that the runtime posts, and whether it came before the deadline.
   */
  async function invoke(event, timeoutMs = 60_000) {
    if (!waiting) await once(events, 'next');
    running = `call-${++calls}`;
    const deadline = Date.now() + timeoutMs;
    waiting.writeHead(200, {
      'lambda-runtime-aws-request-id': running,
      'lambda-runtime-deadline-ms': deadline,
      'lambda-runtime-invoked-function-arn': 'arn:aws:lambda:eu-west-1:000000000000:function:ship',
    });
    waiting.end(JSON.stringify(event));
    waiting = undefined;
    const [result] = await once(events, 'result');
    return { ...result, isInTime: Date.now() < deadline };
  }
  return { address: `127.0.0.1:${server.address().port}`, invoke };
}
