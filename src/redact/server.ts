// All the rules: the basic ones, and those for what only a server has.
import { COMMANDS, findArguments } from './commands.js';
import { findRedisData, isBound, QUOTED_DATA } from './databases.js';
import { secretVariables } from './environment.js';
import { useForLines } from './lines.js';
import { PERSONAL } from './personal.js';
import { BASIC_RULES, type RuleSet } from './redactor.js';
import { STATEMENTS } from './statements.js';
import { CARDS, TOKENS, WEBHOOKS } from './tokens.js';

export const SERVER_RULES: RuleSet = {
  text: [...BASIC_RULES.text, TOKENS, WEBHOOKS, CARDS, ...COMMANDS, QUOTED_DATA, STATEMENTS],
  personal: PERSONAL,
  isData: isBound,
  findInList: (list, slot, names) => findRedisData(list, slot, names) ?? findArguments(list, slot, names),
  known: secretVariables,
};

useForLines(SERVER_RULES);
