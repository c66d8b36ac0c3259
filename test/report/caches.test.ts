// The caches that make reports fast must not change any report.
import { joinErrors, toReport, wrap } from 'errhub';
import { serializeReport } from 'errhub/backend';
import fc from 'fast-check';
import { expect, test } from 'vitest';

const withFrames = (frames, message = 'x') =>
  Object.assign(new Error(message), { stack: `Error: ${message}${frames}` });

test('serializeReport returns the same text as JSON.stringify', () => {
  const text = fc
    .array(fc.constantFrom('\0', '"', '\\', '\\u0000', '\n    at ', 'f (/a.js:1:2)', 'é', '😀', '\ud83d'), {
      maxLength: 8,
    })
    .map((parts) => parts.join(''));
  fc.assert(
    fc.property(text, text, text, (message, frames, value) => {
      const error = wrap(joinErrors(withFrames(frames, message), new Error(value)), message);
      const report = toReport(new Error(value, { cause: Object.assign(error, { stack: frames }) }), {
        value,
        stack: value,
      });
      expect(serializeReport(report)).toBe(JSON.stringify(report));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("a cached stack is redacted in every report, by that report's own options", () => {
  const error = withFrames('\n    at load (https://cdn.example/acme/app.js?token=Zx81kQ7pLm20:1:2)');
  const stackWith = (redact) => toReport(error, {}, { redact }).error.stack;
  for (let round = 0; round < 2; round++) {
    expect(stackWith(false)).toBe(error.stack);
    expect(stackWith(true)).toContain('/acme/app.js?token=[redacted]');
    expect(stackWith({ values: ['acme'] })).toContain('/[redacted]/app.js?token=[redacted]');
  }
});

test('a message that was scanned under one set of keys is scanned again under another', () => {
  const messageWith = (redact) => toReport(new Error('iban=DE02'), {}, { redact }).message;
  expect([true, ['iban'], true].map(messageWith)).toEqual(['iban=DE02', 'iban=[redacted]', 'iban=DE02']);
});

test('stacks of equal length that differ in one character keep their own frames and groups', () => {
  const stacks = Array.from(
    { length: 26 },
    (_, n) => `\n    at run (/app/${'x'.repeat(40)}/job${String.fromCharCode(97 + n)}.js:1:2)`,
  );
  const reports = [...stacks, ...stacks].map((frames) =>
    JSON.parse(serializeReport(toReport(withFrames(frames)))),
  );
  expect(reports.map(({ error }) => error.stack.slice(8))).toEqual([...stacks, ...stacks]);
  expect(new Set(reports.map(({ group }) => group)).size).toBe(26);
});
