/** First in, first out. An array's `shift` and `splice` take too long once it holds a whole spool. */
export class Lane<T> {
  readonly #members = new Set<T>();
  #newest: T[] = [];
  /** In reverse, so that the oldest is popped. */
  #oldest: T[] = [];

  get size(): number {
    return this.#members.size;
  }

  push(item: T): void {
    this.#members.add(item);
    this.#newest.push(item);
  }

  shift(): T | undefined {
    while (this.#members.size > 0) {
      if (this.#oldest.length === 0) [this.#oldest, this.#newest] = [this.#newest.reverse(), []];
      const item = this.#oldest.pop() as T;
      if (this.#members.delete(item)) return item;
    }
    return undefined;
  }

  /** Its place is skipped when its turn comes, or cleared once most places are such. */
  delete(item: T): void {
    if (!this.#members.delete(item)) return;
    if (this.#oldest.length + this.#newest.length <= 2 * this.#members.size) return;
    [this.#oldest, this.#newest] = [[], [...this.#members]];
  }

  clear(): void {
    this.#members.clear();
    [this.#oldest, this.#newest] = [[], []];
  }
}
