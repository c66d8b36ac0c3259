import { escapeText } from '../../report/terminal-text.js';

/** Markup that `html` has made. Any other value that is put into a page is text. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

export type Content = Markup | string | number | false | undefined | Content[];

/** A tag for templates, which escapes every value that is not `Markup`, and drops the template's own indentation. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(
    parts.map((part, index) => part.replace(/\s*\n\s*/g, ' ') + sourceOf(values[index])).join(''),
  );
}

function sourceOf(value: Content): string {
  if (value instanceof Markup) return value.source;
  if (Array.isArray(value)) return value.map(sourceOf).join('');
  if (value === undefined || value === false) return '';
  // Control characters and the marks that reorder text are shown, as in a terminal.
  return String(value)
    .split('\n')
    .map(escapeText)
    .join('\n')
    .replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}
