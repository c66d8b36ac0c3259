#!/usr/bin/env node
// The entry point of the `errhub` command. Parses the command line and runs the chosen subcommand.
import { type ParseArgsConfig, parseArgs } from 'node:util';
import { messageOf } from '../errors/describe.js';
import { check } from './check.js';
import { pretty } from './pretty.js';
import { show } from './show.js';
import { CliError, print, warn } from './terminal.js';
import { top } from './top.js';

/** The version of the errhub package. `scripts/build.ts` replaces this name with a string at build time. */
declare const VERSION: string;

const HELP = `Shows what is breaking, from the logs of errhub, pino, winston or Node.

Usage
  errhub top [FILE…]       One row for each bug, most frequent first
  errhub show ID [FILE…]   One report, or a group's summary. The start of an id is enough
  errhub pretty [FILE…]    Formats the reports in a stream, and prints other lines unchanged
  errhub check FILE        Sends a test report through the module's \`handler\`

A FILE is a log, which may be gzipped, or a directory of logs or spooled reports. With none, or
with -, standard input is read. A line of over 8 MiB is skipped.

Filters of top and show
  --since WHEN, --until WHEN   An age such as 30m, 12h or 7d, or a time such as 2026-01-31T09:00 (UTC)
  --severity LEVEL             This or worse: debug, info, warning, error or fatal
  --grep TEXT                  A text or pattern in the errors, request, user, tags or context, or an id
  --user ID                    A user's id, e-mail address or name
  --tag KEY=VALUE              May be repeated
  --release RELEASE
  --all                        Also count the errors of other loggers in a log with errhub reports

Options of top
  --compare WHAT               Split the log at a release, a time or "latest", and give each group a
                               status: new, back, worse, same, better, quiet or gone
  --fail-on STATUSES           Exit with 3 if a group has one of these, such as new,back,worse
  --ignore FILE                Leave out the group ids that the file lists, one per line
  --json                       One object per line
  --html OUT                   One self-contained page. With -, it goes to standard output

  -h, --help   -v, --version   NO_COLOR turns colour off

Examples
  errhub top app.log app.log.1.gz --since 24h
  errhub top app.log --compare latest --fail-on new,back,worse
  docker compose logs | errhub top --html errors.html
  errhub show 91c870ab app.log
  node app.js 2>&1 | errhub pretty
  errhub check dist/errors.js

Exit code: 0 if all went well, 3 from --fail-on, 2 for a wrong command line, and otherwise 1.
`;

const GENERAL_OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean', short: 'v' },
} as const;
const TEXT = { type: 'string' } as const;
const FILTER_OPTIONS = {
  since: TEXT,
  until: TEXT,
  severity: TEXT,
  grep: TEXT,
  user: TEXT,
  tag: { type: 'string', multiple: true },
  release: TEXT,
  all: { type: 'boolean' },
} as const;
const TOP_OPTIONS = {
  ...FILTER_OPTIONS,
  compare: TEXT,
  'fail-on': TEXT,
  ignore: TEXT,
  html: TEXT,
  json: { type: 'boolean' },
} as const;

async function main(args: string[]): Promise<number> {
  const { values, positionals } = parse(args);
  const [command, ...rest] = positionals;
  const misplaced = Object.keys(values).find((name) => !(command === 'show' && name in FILTER_OPTIONS));
  if (values.version) await print(`${VERSION}\n`);
  else if (values.help || command === 'help') await print(HELP);
  else if (command === undefined) {
    process.stderr.write(HELP);
    return 2;
  } else if (!['top', 'show', 'pretty', 'check'].includes(command)) {
    throw new CliError(`there is no command "${command}". There are top, show, pretty and check`, 2);
  } else if (command === 'top') return top(rest, values);
  else if (misplaced) {
    const owners = misplaced in FILTER_OPTIONS ? 'top and show' : 'top';
    throw new CliError(`--${misplaced} is an option of ${owners}, and not of ${command}`, 2);
  } else if (command === 'check') return (await check(rest)) ? 0 : 1;
  else await (command === 'show' ? show(rest, values) : pretty(rest));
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
// more. That is not a failure, so the command exits silently with the code that it already has.
process.stdout.on('error', (failure: NodeJS.ErrnoException) => {
  if (failure.code !== 'EPIPE') warn(`cannot write: ${failure.message}`);
  process.exit(failure.code === 'EPIPE' ? process.exitCode : 1);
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
