// The stacks of Firefox and Safari, which have no header and write a frame as `name@file:line:column`.

/** Firefox puts what a call waited for in front, as in `promise callback*load@…`. A header has ": ", which no frame has. */
const FRAME =
  /^(?!.*: )(?:(?:[^@*]*\*)?([^@]*)@)?(\S.*:\d{1,9}:\d{1,9}|\[native code\]|\[wasm code\]|.*:0x[\da-f]+|)$/;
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
  const match = FRAME.exec(/^\w+:\/\//.test(line) ? `@${line}` : line);
  if (!match || (match[1] === undefined && !line.startsWith('['))) return undefined;
  const [, name, location = ''] = match;
  const place = /:\d+$/.test(location) ? location.replace(EVALUATED, ':$1') : '<anonymous>';
  return `\n    at ${name ? `${name} (${place})` : place}`;
}
