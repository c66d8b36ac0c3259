import {
  contextOf,
  defineError,
  joinErrors,
  MultiErrorBuilder,
  must,
  panic,
  parseStack,
  toError,
  toReport,
} from 'errhub';
import { describe, expect, test } from 'vitest';
import { thrownBy } from '../support/reports.js';

describe('defineError', () => {
  const OutOfStock = defineError('OutOfStock', {
    message: 'out of stock',
    code: 'E_STOCK',
    tags: { team: 'shop' },
  });

  test('makes a class of ordinary errors', () => {
    const cause = new Error('why');
    const error = new OutOfStock({
      details: ['A-1', 'Berlin'],
      context: { sku: 'A-1', $tags: { kind: 'x' } },
      cause,
    });
    expect(error).toBeInstanceOf(Error);
    expect(error.stack).toMatch(/^OutOfStock: out of stock: A-1: Berlin\n/);
    expect(parseStack(error.stack)[0].file).toBe(import.meta.filename);
    expect([OutOfStock.name, error.code, error.cause]).toEqual(['OutOfStock', 'E_STOCK', cause]);
    expect(contextOf(error)).toEqual({ sku: 'A-1', $tags: { team: 'shop', kind: 'x' } });
    expect([new OutOfStock({ message: 'gone' }).message, new (defineError('Bare'))().message]).toEqual([
      'gone',
      'Bare',
    ]);
  });

  test('serialises to JSON without the stack, the cause or reserved context keys', () => {
    const error = new OutOfStock({
      details: 'A-1',
      context: { sku: 'A-1', $user: { id: 1 } },
      cause: new Error('why'),
    });
    expect(JSON.parse(JSON.stringify(error))).toEqual({
      name: 'OutOfStock',
      message: 'out of stock: A-1',
      code: 'E_STOCK',
      details: ['A-1'],
      context: { sku: 'A-1' },
    });
  });

  test('accepts a message string instead of options', () => {
    expect(new OutOfStock('gone').message).toBe('gone');
  });

  test('can be extended', () => {
    class Discontinued extends OutOfStock {}
    expect(toReport(new Discontinued())).toMatchObject({ name: 'Discontinued', tags: { team: 'shop' } });
  });

  test('names a bad option', () => {
    expect(() => defineError('')).toThrow(/name must be/);
    expect(() => defineError('X', { code: {} })).toThrow(/code must be/);
  });
});

describe('combining several errors', () => {
  test('MultiErrorBuilder creates a native AggregateError whose message lists the first five errors', () => {
    const builder = new MultiErrorBuilder();
    expect(builder.add(null).errorOrUndefined()).toBeUndefined();
    for (const letter of 'abcdefg') builder.add(new Error(letter));
    const error = builder.errorOrUndefined();
    builder.add(new Error('later'));
    expect(error).toBeInstanceOf(AggregateError);
    expect([error.message, error.errors.length]).toEqual(['7 errors: a; b; c; d; e; and 2 more', 7]);
    expect(parseStack(error.stack)[0].file).toBe(import.meta.filename);
  });

  test('a single error is wrapped unless the mode says otherwise', () => {
    const one = new Error('one');
    expect(new MultiErrorBuilder({ message: 'm' }).add(one).errorOrUndefined()).toMatchObject({
      message: 'm',
      errors: [one],
    });
    expect(new MultiErrorBuilder({ singleWrapMode: 'returnSingle' }).add(one).errorOrUndefined()).toBe(one);
    expect(() => new MultiErrorBuilder({ singleWrapMode: 'x' })).toThrow(/singleWrapMode/);
  });

  test('joinErrors returns undefined for no errors, the error itself for one, and an aggregate for more', () => {
    const [a, b] = [new Error('a'), new Error('b')];
    expect(joinErrors(null, undefined)).toBeUndefined();
    expect(joinErrors(null, a)).toBe(a);
    expect(joinErrors(a, null, b).errors).toEqual([a, b]);
  });
});

test('toError returns an error unchanged, and wraps any other value in an error that describes it', () => {
  const error = new DOMException('stop', 'AbortError');
  expect(toError(error)).toBe(error);
  const value = { status: 503 };
  expect(toError(value)).toMatchObject({ name: 'NonError', message: '{"status":503}', cause: value });
  expect(parseStack(toError(null).stack)[0].file).toBe(import.meta.filename);
});

test('panic and must throw only for errors', () => {
  const error = new Error('x');
  expect([thrownBy(() => panic(error)), thrownBy(() => must(error))]).toEqual([error, error]);
  expect(thrownBy(() => panic(0)).cause).toBe(0);
  expect([panic(null), panic(undefined), must(0)]).toEqual([undefined, undefined, 0]);
});
