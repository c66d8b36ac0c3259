// `npm run bench` runs all parts, and `npm run bench -- peers costs` some. All traffic stays on loopback.
// `npm run bench -- instructions <commit>` compares the instruction counts of the working tree and a commit.
import { cpus } from 'node:os';
import { bursts } from './bursts.js';
import { command } from './command.js';
import { costs } from './costs.js';
import { defaults } from './defaults.js';
import { instructions } from './instructions.js';
import { large } from './large.js';
import { peers } from './peers.js';
import { relay } from './relay.js';
import { scaling } from './scaling.js';
import { sizes } from './sizes.js';
import { spool } from './spool.js';
import { watch } from './watch.js';

// `costs` leaves breadcrumbs on this process, which would be in every report that a later part makes here.
const PARTS: Record<string, () => Promise<void>> = {
  defaults,
  peers,
  scaling,
  large,
  spool,
  command,
  relay,
  costs,
  watch,
  sizes,
  bursts,
};

console.log(`Node ${process.version}, ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}`);
const names = process.argv.slice(2);
if (names[0] === 'instructions') await instructions(names[1]);
else {
  for (const name of names.length > 0 ? names : Object.keys(PARTS)) {
    const part = PARTS[name];
    if (!part)
      throw new Error(`no part "${name}": there are ${Object.keys(PARTS).join(', ')} and instructions`);
    await part();
  }
}
