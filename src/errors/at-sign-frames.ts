// The stacks of Firefox and Safari, which have no header and write a frame as `name@file:line:column`.

/** A name and a path may both hold an `@`, so one before a URL is tried first. Older Safaris leave out a lone `@`. */
const FORMS = [
  /^()([\w-]+:\/\/.*|\[.*\])$/,
  /^(?![A-Z]\w*: )(.*?)@([a-z-]+:\D.*)$/,
  /^(?!.*: )([^@]*)@(.*)$/,
];
const POSITION = /^\S.*:\d{1,9}:\d{1,9}$/;
const NO_POSITION = /^$|^\[(?:native|wasm) code\]$|wasm-function\[/;
/** Firefox puts what a call waited for in front, as in `promise callback*load@…`. */
const AWAITED = /^[\w. ]+\*/;
/** Firefox places evaluated code by its caller: `app.js line 4 > eval:1:7`. */
const EVALUATED = / line (\d{1,9}) > .*/;
const MAX_LINE_LENGTH = 2048;

/** The frames of that form at the end of a text, written as V8 would write them, and the text above them. */
export function splitAtSignFrames(text: string): { header: string; frames: string } | undefined {
  const lines = text.trimEnd().split('\n');
  let frames = '';
  for (let frame = asV8(lines.at(-1)); frame !== undefined; frame = asV8(lines.at(-1))) {
    frames = frame + frames;
    lines.pop();
  }
  return /:\d/.test(frames) ? { header: lines.join('\n'), frames } : undefined;
}

function asV8(line = ''): string | undefined {
  // Safari gives evaluated code a name alone.
  if (line === 'eval code') return '\n    at eval (<anonymous>)';
  if (line === '' || line.length > MAX_LINE_LENGTH || /^\s/.test(line)) return undefined;
  const [, call, location = ''] = FORMS.map((form) => form.exec(line)).find(Boolean) ?? [];
  if (call === undefined || !(POSITION.test(location) || NO_POSITION.test(location))) return undefined;
  const name = call.replace(AWAITED, '');
  const place = POSITION.test(location) ? location.replace(EVALUATED, ':$1') : '<anonymous>';
  return `\n    at ${name ? `${name} (${place})` : place}`;
}
