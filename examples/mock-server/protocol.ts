// biome-ignore lint/suspicious/noExplicitAny: each vendor has its own shape
export type Payload = any;

/** How one service reads a request, and what it does with it. */
export interface Protocol {
  /** Finds the event in a request's body. If it throws, the answer is 400. */
  parse(text: string): Payload;
  /** The id of the errhub report in an event. */
  idOf(payload: Payload): string | undefined;
  /** The status with which the service refuses this event, if it does. */
  refusal?(text: string, payload: Payload): number | undefined;
  /** What the service stores of an event that it has accepted: all, a part, or `undefined` for nothing. */
  keep?(payload: Payload, text: string): Payload | undefined;
  accept(id: string | undefined): [status: number, body: unknown];
}

/** Whether JSON text holds half of a surrogate pair, which has no UTF-8 form and so cannot be stored. */
export function hasLoneSurrogate(json: string): boolean {
  return /\\ud[89a-f]/i.test(JSON.stringify(JSON.parse(json)).replaceAll('\\\\', ''));
}
