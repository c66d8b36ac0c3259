/** A trouble that is the user's to mend. It is shown as one line, with no stack. */
export class Refusal extends Error {
  /** 2 for a wrong command line, and 1 for anything else. */
  readonly exitCode: number;

  constructor(message: string, exitCode = 1) {
    super(message);
    this.exitCode = exitCode;
  }
}
