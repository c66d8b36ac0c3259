import { escapeText } from '../../report/terminal-text.js';

/** Trusted HTML, which the {@link html} template tag inserts as it is. All other values are escaped. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Content = Markup | string | number | false | undefined | Content[];

/**
 * A template tag that builds HTML. It escapes every interpolated value that is not a {@link Markup}, and
 * removes the line breaks and indentation of the template itself.
 */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(
    parts.map((part, index) => part.replace(/\s*\n\s*/g, ' ') + sourceOf(values[index])).join(''),
  );
}

function sourceOf(value: Content): string {
  if (value instanceof Markup) return value.source;
  if (Array.isArray(value)) return value.map(sourceOf).join('');
  if (value === undefined || value === false) return '';
  // `escapeText` turns control characters and Unicode text-direction marks into visible escape sequences, as
  // it does for terminal output.
  const printable = String(value).split('\n').map(escapeText).join('\n');
  return printable.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
