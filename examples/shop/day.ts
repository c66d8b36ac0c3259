// Prints the log that a shop might write in a bad day, for trying the command: `npx tsx examples/shop/day.ts > app.log`.
import { type Context, defineError, joinErrors, toReport, wrap } from 'errhub';

const OutOfStock = defineError('OutOfStock', { message: 'out of stock', code: 'E_STOCK' });

/** An error of Node's or of a package, which has none of the shop's frames. */
function foreign(message: string, props: object): Error {
  const frames = [
    'TCPConnectWrap.afterConnect (node:net:1611:16)',
    'TCPConnectWrap.callbackTrampoline (node:internal/async_hooks:130:17)',
  ];
  return Object.assign(
    new Error(message),
    { stack: [`Error: ${message}`, ...frames].join('\n    at ') },
    props,
  );
}

function chargeCard(): Error {
  const refused = foreign('connect ECONNREFUSED 10.0.4.7:443', { code: 'ECONNREFUSED', syscall: 'connect' });
  return wrap(new TypeError('fetch failed', { cause: refused }), 'charge card');
}
const findCustomer = (id: number): Error => new RangeError(`no customer with the number ${id}`);
const reserve = (id: number): Error => wrap(new OutOfStock({ details: `TEA-${id % 40}` }), 'reserve items');
const renderCart = (): Error => new TypeError("Cannot read properties of undefined (reading 'price')");
const importPrices = (id: number): Error =>
  wrap(joinErrors(findCustomer(id), renderCart()) as Error, 'import prices');
const sendReceipt = (): Error =>
  wrap(foreign('Greeting never received', { code: 'ETIMEDOUT' }), 'send receipt');
const rotateLog = (): Error => foreign('ENOSPC: no space left on device, write', { code: 'ENOSPC' });

/** Each fault, its route, how often it happens in an hour of the day, and more context. */
const FAULTS: [make: (id: number) => Error, route: string, rate: (hour: number) => number, more?: Context][] =
  [
    [chargeCard, 'POST /checkout', (hour) => [210, 340, 96][hour - 14] ?? 1],
    [findCustomer, 'GET /customers/:id', (hour) => 14 - 11 * Math.cos((hour - 2) / 3.8)],
    [renderCart, 'GET /cart', (hour) => (hour > 18 ? 38 : 0)],
    [reserve, 'POST /checkout', (hour) => (hour > 7 && hour < 19 ? hour / 2 : 0), { $severity: 'warning' }],
    [sendReceipt, 'POST /checkout', (hour) => hour % 3],
    [importPrices, '', (hour) => Number(hour % 6 === 0)],
    [rotateLog, '', (hour) => (hour === 21 ? 2 : 0), { $severity: 'fatal', $unhandled: true }],
  ];

const HOUR = 3_600_000;
const start = Math.floor(Date.now() / HOUR) * HOUR - 24 * HOUR;
const lines: [time: number, line: string][] = [];
for (const [make, route, rate, more] of FAULTS) {
  const [method, path = ''] = route.split(' ');
  for (let hour = 0; hour < 24; hour++) {
    for (let index = 0; index < Math.floor(rate(hour)); index++) {
      const id = 1000 + lines.length;
      const time = start + (hour + ((id * 0.618) % 1)) * HOUR;
      const ago = (ms: number): string => new Date(time - ms).toISOString();
      const visit: Context = {
        orderId: id,
        $user: { id: `u${Math.floor(300 * ((id * 0.414) % 1) ** 3)}` },
        $tags: { region: id % 4 ? 'eu' : 'us', plan: id % 7 ? 'free' : 'gold' },
        $request: { method, url: path.replace(':id', String(id)) },
        $route: path,
        $breadcrumbs: [
          { time: ago(412), message: 'session resumed' },
          { time: ago(95), message: 'cart priced', data: { items: 1 + (id % 4), total: id % 90 } },
        ],
      };
      const report = toReport(make(id), {
        service: 'shop',
        $release: hour < 8 ? '1.3.0' : hour < 19 ? '1.3.1' : '1.4.0',
        ...(route && visit),
        ...more,
      });
      lines.push([time, JSON.stringify({ ...report, time: ago(0) })]);
    }
  }
}
for (const [, line] of lines.sort(([a], [b]) => a - b)) console.log(line);
