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

/**
 * The signals that stop a process in a normal way, and so are not reported. nodemon uses SIGUSR2 to restart.
 */
const SIGNALS: readonly NodeJS.Signals[] = ['SIGTERM', 'SIGINT', 'SIGHUP', 'SIGUSR2'];

/**
 * Manages the state file of the current process. The file is deleted on every normal exit, so a file that is
 * left behind shows that the process died unexpectedly.
 */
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

  /**
   * Sets up the file that records this process's state. Does not throw if `directory` is not writable,
   * because that must not prevent the application from starting. Creating the file is retried later.
   */
  constructor(directory: string, metrics: SharedMetrics) {
    this.directory = new SharedDirectory(directory);
    this.path = this.directory.pathOf(this.#name);
    this.writer = new RecordWriter(this.path, metrics, this.cgroup);
    this.#metrics = metrics;
    safeCall(() => this.directory.prepare());
    const observer: SignalObserver = {
      survives: (signal) => this.#updateHeader({ signal }),
      // A state file left on disk is reported as an unexpected death. A signal without a listener ends the
      // process before it can delete the file, so keep the file only while all of `SIGNALS` have listeners.
      listenersChanged: () => this.#setEnabled(SIGNALS.every(hasListeners)),
    };
    this.#stopObservers = SIGNALS.map((signal) => observeSignal(signal, observer));
    process.on('uncaughtExceptionMonitor', this.#onException);
  }

  /**
   * Creates the state file again if it is missing. The directory may have been cleaned up, or another process
   * may have wrongly concluded that this one is dead.
   */
  restoreIfMissing(): void {
    if (this.#isEnabled && this.#metrics.recordIsMissing) this.#create();
  }

  close(): void {
    for (const stop of this.#stopObservers) stop();
    process.off('uncaughtExceptionMonitor', this.#onException);
    if (!this.#header.uncaught) this.#setEnabled(false);
  }

  /**
   * Marks the state file when an uncaught exception has no listener. Node then emits 'exit' as for a normal
   * exit, but nothing has reported the crash. The mark keeps the file, so that another process reports it.
   */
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
