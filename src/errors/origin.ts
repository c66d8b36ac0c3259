// What `fromReport` notes on the errors that it rebuilds. They happened elsewhere, and stay that place's.
import { peek } from './probe.js';

/** A line of source code and those around it. */
export interface SourceLines {
  before: string[];
  line: string;
  after: string[];
}

/** The code that came with a stack, by `file:line`. */
export type Sources = Record<string, SourceLines>;

/** Each rebuilt error has its sources, and the outermost also the facts of its report. */
export interface Origin {
  sources: Sources;
  time?: string | undefined;
  group?: string | undefined;
  page?: { release?: string } | undefined;
}

export const ORIGIN: unique symbol = /* @__PURE__ */ Symbol.for('errhub.origin');

export function originOf(link: unknown): Origin | undefined {
  return peek(link, ORIGIN) as Origin | undefined;
}

/** That of the outermost link of a chain that has one. */
export function originIn(links: readonly unknown[]): Origin | undefined {
  return originOf(links.find(originOf));
}
