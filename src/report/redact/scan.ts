// Runs every built-in rule over a text.
import { findAssignments } from './assignments.js';
import { COMMAND_HINT, findCommandSecrets } from './commands.js';
import { DATA_HINT, findQuotedData } from './database-messages.js';
import type { HiddenValues } from './hidden-values.js';
import { lazy } from './lazy.js';
import type { Names } from './names.js';
import { findSecretShapes, SHAPE_HINT } from './shapes.js';
import type { Span } from './spans.js';
import { findValuesFrom, VALUE_HINT } from './statement-values.js';
import { findStatementValues } from './statements.js';
import { findTokens, TOKEN_HINT } from './tokens.js';

/** Each rule has a hint: something short that all its matches contain. An ordinary text has none of them. */
const anyHint = lazy(
  () =>
    new RegExp(
      [SHAPE_HINT, COMMAND_HINT, TOKEN_HINT, VALUE_HINT, DATA_HINT].map(({ source }) => source).join('|'),
      'i',
    ),
);

/** What to hide in `text`, which is also added to `hidden`. `isStatement` says that it is known to be SQL. */
export function scan(
  text: string,
  names: Names,
  hidden: HiddenValues | undefined,
  isStatement: boolean,
): Span[] {
  const secrets: Span[] = [];
  const data: Span[] = [];
  findAssignments(text, names, secrets);
  if (anyHint().test(text)) {
    findSecretShapes(text, secrets);
    findCommandSecrets(text, names, secrets);
    findTokens(text, secrets);
    findQuotedData(text, data);
    if (isStatement) findValuesFrom(text, 0, data);
    else findStatementValues(text, data);
  }
  for (const span of secrets) hidden?.addSecret(text.slice(...span));
  for (const span of data) {
    const value = text.slice(...span);
    // With quotes in it, it is a piece of a statement, which must stay readable.
    if (!/['"]/.test(value)) hidden?.addBound(value);
  }
  return data.length === 0 ? secrets : [...secrets, ...data];
}
