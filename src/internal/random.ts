import { fs } from './files.js';
import { builtin, isNodeItself } from './runtime.js';

/** Returns `count` random hex digits from the best available source. `count` must be even. */
export function randomHex(count: number): string {
  const fromDevice = isNodeItself && readDevice(count / 2);
  if (fromDevice) return fromDevice;
  const bytes = new Uint8Array(count);
  try {
    crypto.getRandomValues(bytes);
  } catch {
    // Cloudflare Workers do not allow `crypto.getRandomValues` outside a request.
    bytes.set(bytes.map(() => Math.random() * 256));
  }
  return Array.from(bytes, (byte) => (byte & 15).toString(16)).join('');
}

/**
 * Reads `length` random bytes from /dev/urandom and returns them as hex. This avoids loading Node's `crypto`
 * module, which would make the first report of a process about 20% slower.
 */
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
