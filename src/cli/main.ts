#!/usr/bin/env node
// The entry point of the `errhub` command. Parses the command line and runs the chosen subcommand.
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { messageOf } from '../errors/describe.js';
import { check } from './check.js';
import { pretty, show } from './show.js';
import { CliError, print, warn } from './terminal.js';
import { top } from './top.js';

/** The version of the errhub package. `scripts/build.ts` replaces this name with a string at build time. */
declare const VERSION: string;

const HELP = `Shows what is breaking, from the logs that errhub has written.

Usage
  errhub top [FILE…]       One row for each fault, most frequent first
  errhub show ID [FILE…]   One report, or a group's latest. The start of an id is enough
  errhub pretty [FILE…]    Prints the reports in a stream for people, and other lines as they are
  errhub check FILE        Sends a test report through the module's \`handler\`

A FILE is a log, which may be gzipped, or a spool's directory. With none, or with -, standard
input is read. A line of over 8 MiB is skipped.

Options of top
  --since WHEN, --until WHEN   An age such as 30m, 12h or 7d, or a time such as 2026-01-31T09:00 (UTC)
  --severity LEVEL             This or worse: debug, info, warning, error or fatal
  --grep TEXT                  A text or a pattern in the errors, request, user, tags or context
  --json                       One object a line
  --html OUT                   One self-contained page, with each group's latest reports

  -h, --help   -v, --version   NO_COLOR turns colour off

Examples
  errhub top app.log app.log.1.gz --since 24h
  docker compose logs | errhub top --html errors.html
  errhub show 91c870ab app.log
  node app.js 2>&1 | errhub pretty
  errhub check dist/errors.js

Exit code: 0 if all went well, 2 for a wrong command line, and else 1.
`;

const GENERAL_OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;
const STRING_OPTION = { type: 'string' } as const;
const TOP_OPTIONS = {
  since: STRING_OPTION,
  until: STRING_OPTION,
  severity: STRING_OPTION,
  grep: STRING_OPTION,
  html: STRING_OPTION,
  json: { type: 'boolean' },
} as const;

async function main(args: string[]): Promise<number> {
  const { values, positionals } = parse(args);
  const [command, ...rest] = positionals;
  const topOption = Object.keys(values).find((name) => name in TOP_OPTIONS);
  if (values.version) await print(`${VERSION}\n`);
  else if (values.help || command === 'help') await print(HELP);
  else if (command === undefined) {
    process.stderr.write(HELP);
    return 2;
  } else if (!['top', 'show', 'pretty', 'check'].includes(command)) {
    throw new CliError(`there is no command "${command}". There are top, show, pretty and check`, 2);
  } else if (command === 'top') await top(rest, values);
  else if (topOption) throw new CliError(`--${topOption} is an option of top, and not of ${command}`, 2);
  else if (command === 'check') return (await check(rest)) ? 0 : 1;
  else await (command === 'show' ? show(rest) : pretty(rest));
  return 0;
}

const CONFIG = {
  options: { ...GENERAL_OPTIONS, ...TOP_OPTIONS },
  allowPositionals: true,
} satisfies ParseArgsConfig;

function parse(args: string[]): ReturnType<typeof parseArgs<typeof CONFIG>> {
  try {
    return parseArgs({ ...CONFIG, args });
  } catch (failure) {
    throw new CliError(`${messageOf(failure).split(/\.\s|\.$/)[0]}. See errhub --help`, 2);
  }
}

// EPIPE means that the program that reads the output, such as `head`, has closed the pipe because it needs no
// more. That is not a failure, so the command exits silently with code 0.
process.stdout.on('error', (failure: NodeJS.ErrnoException) => {
  if (failure.code !== 'EPIPE') warn(`cannot write: ${failure.message}`);
  process.exit(failure.code === 'EPIPE' ? 0 : 1);
});
process.stderr.on('error', () => {});

const exitCode = await main(process.argv.slice(2)).catch((failure) => {
  if (!(failure instanceof CliError)) throw failure;
  warn(failure.message);
  return failure.exitCode;
});
// `errhub check` imports a module of the application, which may start a server that keeps the process alive.
// The command therefore exits explicitly, after stdout and stderr have been flushed.
await Promise.all(
  [process.stdout, process.stderr].map((stream) => new Promise((resolve) => stream.write('', resolve))),
);
process.exit(exitCode);
