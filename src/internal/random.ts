import { fs } from './files.js';
import { builtin, isNodeItself } from './runtime.js';

/** An even number of random hex digits, from the best source at hand. */
export function randomDigits(count: number): string {
  const fromDevice = isNodeItself && readDevice(count / 2);
  if (fromDevice) return fromDevice;
  const bytes = new Uint8Array(count);
  try {
    crypto.getRandomValues(bytes);
  } catch {
    // Workers refuse it outside a request.
    bytes.set(bytes.map(() => Math.random() * 256));
  }
  return Array.from(bytes, (byte) => (byte & 15).toString(16)).join('');
}

/** Node loads `crypto` at its first use, which would add a fifth to the time of a process's first report. */
function readDevice(length: number): string | undefined {
  const bytes = builtin('node:buffer').Buffer.alloc(length);
  let device: number | undefined;
  try {
    device = fs.openSync('/dev/urandom', 'r');
    const isRead = fs.fstatSync(device).isCharacterDevice() && fs.readSync(device, bytes) === length;
    return isRead ? bytes.toString('hex') : undefined;
  } catch {
    return undefined;
  } finally {
    if (device !== undefined) fs.closeSync(device);
  }
}
