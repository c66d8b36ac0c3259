// A look through the spool's directory, for what others have left and what they still hold.
import type { Steps } from '../../base/slices.js';
import { heartbeatName, heartbeatOwner, NOBODY, parseName } from './format.js';
import { hasEnded } from './owner.js';
import { footprint, type Spool, type SpoolFile } from './spool.js';

export interface Findings {
  /** The files for our destination that have no living owner, oldest first. */
  abandoned: Iterable<SpoolFile>;
  /** What living owners hold for the same destination. */
  othersBytes: number;
}

/** It also deletes the heartbeats of owners that are gone. */
export function* scan(spool: Spool): Steps<Findings> {
  const isAbandoned = abandonment(spool);
  const byTime = new Map<number, SpoolFile[]>();
  let othersBytes = 0;

  for (const name of spool.names()) {
    yield;
    if (name.includes(spool.owner)) continue;
    const beating = heartbeatOwner(name, spool.destination);
    if (beating && isAbandoned(beating, name)) spool.unlink(name);

    const file = parseName(name);
    if (file?.destination !== spool.destination) continue;
    if (!isAbandoned(file.owner, name)) othersBytes += footprint(file.bytes);
    else if (!byTime.get(file.savedAt)?.push(file)) byTime.set(file.savedAt, [file]);
  }
  return { abandoned: oldestFirst(byTime), othersBytes };
}

/** Sorting the times alone is quick enough for one step, which sorting the files is not. */
function* oldestFirst(byTime: Map<number, SpoolFile[]>): Generator<SpoolFile> {
  for (const time of Float64Array.from(byTime.keys()).sort()) {
    yield* byTime.get(time)?.sort((a, b) => (a.serial < b.serial ? -1 : 1)) ?? [];
  }
}

type Verdict = 'ended' | 'beating' | 'silent';

/** A test of files that looks each owner up only once. A file that was just written or taken is a sign of life too. */
function abandonment(spool: Spool): (owner: string, name: string) => boolean {
  const verdicts = new Map<string, Verdict>([[NOBODY, 'ended']]);
  const judge = (owner: string): Verdict => {
    if (hasEnded(owner, spool.owner)) return 'ended';
    return spool.isRecent(heartbeatName(spool.destination, owner)) ? 'beating' : 'silent';
  };
  return (owner, name) => {
    const verdict = verdicts.get(owner) ?? judge(owner);
    verdicts.set(owner, verdict);
    return verdict === 'ended' || (verdict === 'silent' && !spool.isRecent(name));
  };
}
