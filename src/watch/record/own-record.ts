import { hostname } from 'node:os';
import { warn } from '../../diagnostics/warnings.js';
import { messageOf } from '../../errors/describe.js';
import { createOwner } from '../../internal/file-owner.js';
import { fs } from '../../internal/files.js';
import { safeCall, safeGet } from '../../internal/safe-access.js';
import { SharedDirectory } from '../../internal/shared-directory.js';
import { hasListeners, observeSignal, type SignalObserver } from '../../internal/signals.js';
import { reportId } from '../../report/report.js';
import { findCgroup } from '../cgroup.js';
import type { SharedMetrics } from '../shared-metrics.js';
import { encodeLine, formatName, type Header } from './format.js';
import { RecordWriter } from './writer.js';

/** The ordinary ways to end a program. nodemon restarts one with the last. */
const SIGNALS: readonly NodeJS.Signals[] = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR2'];

/** This process's record. Every end that is no death removes it, so one that is left behind tells of a death. */
export class OwnRecord {
  readonly directory: SharedDirectory;
  readonly owner = createOwner();
  readonly cgroup = findCgroup();
  readonly path: string;
  readonly writer: RecordWriter;

  readonly #name = formatName({ id: reportId(), attempts: 0, owner: this.owner });
  readonly #metrics: SharedMetrics;
  readonly #header: Header = { version: 1, pid: process.pid, host: safeCall(hostname, '') };
  readonly #stopObservers: (() => void)[];
  #isEnabled = false;
  #hasFailed = false;

  /** A directory that cannot be written is no reason to keep the program from starting, and is tried again later. */
  constructor(directory: string, metrics: SharedMetrics) {
    this.directory = new SharedDirectory(directory);
    this.path = this.directory.pathOf(this.#name);
    this.writer = new RecordWriter(this.path, metrics, this.cgroup);
    this.#metrics = metrics;
    safeCall(() => this.directory.prepare());
    const observer: SignalObserver = {
      survives: (signal) => this.#updateHeader({ signal }),
      // A signal that nobody listens to leaves the record behind, just as a death does.
      listenersChanged: () => this.#setEnabled(SIGNALS.every(hasListeners)),
    };
    this.#stopObservers = SIGNALS.map((signal) => observeSignal(signal, observer));
    process.on('uncaughtExceptionMonitor', this.#onException);
  }

  /** Somebody may have cleaned the directory, or taken this process for dead. */
  restoreIfMissing(): void {
    if (this.#isEnabled && this.#metrics.recordIsMissing) this.#create();
  }

  close(): void {
    for (const stop of this.#stopObservers) stop();
    process.off('uncaughtExceptionMonitor', this.#onException);
    if (!this.#header.uncaught) this.#setEnabled(false);
  }

  /** An exception that nobody listens to fires 'exit' like a normal end. Nothing reports it, so the record must stay. */
  readonly #onException = (): void => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    this.#updateHeader({ uncaught: true });
  };

  #updateHeader(fields: Partial<Header>): void {
    this.writer.writeHeader(Object.assign(this.#header, fields));
  }

  #setEnabled(isEnabled: boolean): void {
    if (isEnabled === this.#isEnabled) return;
    this.#isEnabled = isEnabled;
    if (isEnabled) this.#create();
    else {
      if (!this.directory.remove(this.#name)) this.writer.writeHeader({ ...this.#header, ended: true });
      this.#closeFile();
    }
  }

  #closeFile(): void {
    const { openFile } = this.writer;
    this.writer.openFile = undefined;
    if (openFile !== undefined) safeCall(() => fs.closeSync(openFile));
  }

  #create(): void {
    try {
      this.directory.write(this.#name, encodeLine(this.#header), 'w');
      this.#closeFile();
      this.writer.openFile = safeCall(() => fs.openSync(this.path, 'r+'));
    } catch (failure) {
      const isStillOpen = this.writer.openFile !== undefined && safeGet(failure, 'code') === 'EACCES';
      if (!isStillOpen) this.#giveUp(failure);
    }
    this.writer.writeVitals();
    this.#metrics.recordIsMissing = 0;
  }

  #giveUp(failure: unknown): void {
    this.directory.remove(this.#name);
    const message = 'watchProcess cannot write to its directory, so a death would go unreported';
    if (!this.#hasFailed) warn(`${message}: ${messageOf(failure)}`);
    this.#hasFailed = true;
  }
}
