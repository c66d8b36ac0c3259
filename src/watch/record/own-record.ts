import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { createDirectory, PRIVATE_FILE, prepareDirectory } from '../../delivery/spool/directory.js';
import { createOwner } from '../../delivery/spool/owner.js';
import { messageOf } from '../../errors/describe.js';
import { attempt } from '../../errors/probe.js';
import { say } from '../../output/announce.js';
import { fs } from '../../platform/disk.js';
import { reportId } from '../../report/id.js';
import { findCgroup } from '../cgroup.js';
import type { Gauges } from '../gauges.js';
import { observeSignals } from '../signals.js';
import { encodeLine, formatName, type Header } from './format.js';
import { RecordWriter } from './writer.js';

/** This process's record. Every end that is no death removes it, so one that is left behind tells of a death. */
export class OwnRecord {
  readonly directory: string;
  readonly owner = createOwner();
  readonly cgroup = findCgroup();
  readonly path: string;
  readonly writer: RecordWriter;

  readonly #gauges: Gauges;
  readonly #header: Header = { version: 1, pid: process.pid, host: attempt(hostname, '') };
  readonly #stopObserving: () => void;
  #isWanted = false;
  #hasFailed = false;

  /** A directory that cannot be written is no reason to keep the program from starting. */
  static open(directory: string, gauges: Gauges): OwnRecord | undefined {
    try {
      prepareDirectory(resolve(directory));
    } catch (failure) {
      sayUnrecorded(failure);
      return undefined;
    }
    return new OwnRecord(resolve(directory), gauges);
  }

  private constructor(directory: string, gauges: Gauges) {
    this.directory = directory;
    this.path = join(directory, formatName({ id: reportId(), attempts: 0, owner: this.owner }));
    this.writer = new RecordWriter(this.path, gauges, this.cgroup);
    this.#gauges = gauges;
    this.#stopObserving = observeSignals({
      received: (signal) => this.#note({ signal }),
      mayEndUnseen: (may) => this.#want(!may),
    });
    process.on('uncaughtExceptionMonitor', this.#onException);
  }

  /** Somebody may have cleaned the directory, or taken this process for dead. */
  restoreIfMissing(): void {
    if (this.#isWanted && this.#gauges.recordIsMissing) this.#create();
  }

  close(): void {
    this.#stopObserving();
    process.off('uncaughtExceptionMonitor', this.#onException);
    if (!this.#header.uncaught) this.#want(false);
  }

  /** A crash that nobody hears of has an 'exit' event, but is as silent as any death. */
  readonly #onException = (): void => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    this.#note({ uncaught: true });
  };

  #note(facts: Partial<Header>): void {
    this.writer.writeHeader(Object.assign(this.#header, facts));
  }

  #want(isWanted: boolean): void {
    if (isWanted === this.#isWanted) return;
    this.#isWanted = isWanted;
    if (isWanted) this.#create();
    else attempt(() => fs.unlinkSync(this.path), undefined);
  }

  #create(): void {
    try {
      createDirectory(this.directory);
      fs.writeFileSync(this.path, encodeLine(this.#header), { mode: PRIVATE_FILE });
      this.writer.writeVitals();
    } catch (failure) {
      attempt(() => fs.unlinkSync(this.path), undefined);
      if (!this.#hasFailed) sayUnrecorded(failure);
      this.#hasFailed = true;
    }
    this.#gauges.recordIsMissing = 0;
  }
}

function sayUnrecorded(failure: unknown): void {
  say(`watchProcess cannot write to its directory, so a death would go unreported: ${messageOf(failure)}`);
}
