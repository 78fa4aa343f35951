import { constants } from 'node:os';
import { getSystemErrorMap } from 'node:util';
import { isAbort } from '../errors/abort-error.js';
import { messageOf, printable } from '../errors/printable.js';
import { SeamlineError } from '../errors/seamline-error.js';
import { SKIP_ADVICE } from '../sources/listing/bad-files.js';
import { toFlag } from './flag-table.js';
import { OPTION_FLAGS } from './flags.js';
import { adviseJob } from './job-advice.js';

export const FAILED = 1;
export const USAGE = 2;

const SKIPPABLE = /^ERR_(INVALID_|RECORD_TOO_LONG|STAGE)/;
const SKIP_CLAUSE = /, or [\w ]+ onError: 'skip'/;
const OPTION_NAMES = Object.keys(OPTION_FLAGS);
const VALUED_OPTIONS = OPTION_NAMES.filter((name) => OPTION_FLAGS[name].value).join('|');
const NEGATED_OPTIONS = OPTION_NAMES.filter((name) => OPTION_FLAGS[name].negated).join('|');
/** Any other name may be a plain word. */
const NAMED_OPTIONS = OPTION_NAMES.filter((name) => /[A-Z]/.test(name) && OPTION_FLAGS[name].help).join('|');

/** The library's advice names options; here the same advice names flags. */
const FLAG_ADVICE: [RegExp, string | ((...groups: string[]) => string)][] = [
  [/follow: \{ stopAtEnd: true \}/g, '--stop-at-end'],
  [/use follow: \{ from \}; to stop, take\(\)/g, 'use --follow-from'],
  [/\bwith (ndjson|json)\(\)/g, 'with --format $1'],
  [/\bcsv\(\{ separator \}\)/g, '--separator'],
  [/\bwith csv\(\)/g, 'with CSV'],
  [/\btoFile\(\)(?= cannot write| needs a regular)/g, '-o'],
  [/, use to\(\)\./g, ', write to standard output.'],
  [/Give the columns option/g, 'Name the columns with --select'],
  [/^inspect\(\)/, 'inspect'],
  [/\bformat: 'ndjson' or 'csv'/g, '--to ndjson or --to csv'],
  [/\bformat: 'json'/g, '--to json'],
  [new RegExp(`\\b(${NEGATED_OPTIONS}): false`, 'g'), (_, name) => toFlag(name).replace('--', '--no-')],
  [/\bheader: \[names\]/g, '--header NAMES'],
  [/\bheader: \['([\w.', -]+)'\]/g, (_, names) => `--header '${names.replaceAll("', '", ',')}'`],
  [/\bheader: true/g, '--has-header'],
  [/\b(strict|ragged): true/g, '--$1'],
  [/\bnulls: \['([^']*)'\]/g, (_, marker) => `--nulls${marker.startsWith('-') ? '=' : ' '}${forShell(marker)}`],
  [/\b(thousands|quote|dateFormat): (?='?$)/, (_, name) => `${toFlag(name)} `],
  [/change thousands or decimal/g, 'change --thousands or --decimal'],
  [/leave out strict/g, 'leave out --strict'],
  [/the type '(\w+)' in columns/g, 'the type $1 in --columns'],
  [/\{ date: (?:"([^"]*)"|'([^']*)') \}/g, (_, a, b) => forShell(`date:${(a ?? b).replaceAll(',', '\\,')}`)],
  [/the type '(\w+)' with cast\(\)/g, 'a type with --cast FIELD:$1'],
  [/\bPut flatten\(\) before it/g, 'Add --flatten'],
  [/\bMake it one with derive\(\)/g, '$& in a job for seamline run'],
  [/\bwith cast\(\)/g, 'with --cast FIELD:TYPE'],
  [/, and compare it with a \w+\.$/, '.'],
  [
    /with the columns option, or use select\(\)/g,
    'with --select, and for CSV files that differ add --missing-columns null',
  ],
  [/use text\(\)\.map\(JSON\.parse\)/g, 'use --format text'],
  [/\bwith patienceMs/g, 'with --patience-ms'],
  [/\bwith matches\(\)/g, 'with --matches'],
  [/, as (parse|select|rename|omit|cast)\(\) gives them/g, ', as --$1 gives them'],
  [/\ban onError function gets/g, '--rejects FILE keeps'],
  [/the headers option/g, '--http-header'],
  [/\b(use|with) (follow|checkpoint)\b/gi, '$1 --$2'],
  [
    new RegExp(`\\b(${VALUED_OPTIONS}): (?:'([^']*)'|(\\d+))`, 'g'),
    (_, name, text, number) => `${toFlag(name)} ${forShell(text ?? number)}`,
  ],
  [new RegExp(`\\b(${NAMED_OPTIONS})\\b`, 'g'), toFlag],
  [
    /\b([Ss]et|(?<!free of )the) (encoding|separator|delimiter)(?= to|,| and|\.$)/g,
    (_, verb, name) => `${verb === 'the' ? '' : `${verb} `}--${name}`,
  ],
  [
    /^(separator|quote|escape|delimiter|decimal|thousands|comment|header|columns|workers|concurrency|start|end|follow|checkpoint)(?= (must|needs|cannot))/,
    '--$1',
  ],
];

const adviceWhileSkipping = new WeakMap<SeamlineError, string>();

/** For what ends a run that skips bad records already. `passedLimit` is `--max-errors`, if so many have been skipped. */
export function noteSkipping(thrown: unknown, passedLimit: number | undefined): void {
  if (!(thrown instanceof SeamlineError) || thrown.record === undefined) return;
  const advice = `That is one more bad record than --max-errors ${passedLimit} allows.`;
  adviceWhileSkipping.set(thrown, passedLimit === undefined ? '' : advice);
}

/** Prints one line that says what went wrong, and returns the exit code. */
export function reportFailure(thrown: unknown): number {
  const { code, cause, file } = (thrown ?? {}) as NodeJS.ErrnoException & { file?: string };
  // With a file, it is an input's connection that broke, and not the reader that left.
  if (code === 'EPIPE' && file === undefined) return 0;
  if (isAbort(thrown) && typeof cause === 'string' && cause in constants.signals)
    return 128 + constants.signals[cause as NodeJS.Signals];
  process.stderr.write(`${describeFailure(thrown)}\n`);
  return thrown instanceof TypeError ? USAGE : FAILED;
}

/** Without `advises`, it does not tell how to skip a record, since that is being done. */
export function describeFailure(thrown: unknown, advises = true): string {
  if (thrown instanceof SeamlineError) {
    const { file = thrown.line === undefined ? 'seamline' : '(standard input)', line, code, reason } = thrown;
    const isSkipping = !advises || adviceWhileSkipping.has(thrown);
    const text = code === 'ERR_STAGE' ? reason : withFlags(isSkipping ? reason.replace(SKIP_CLAUSE, '') : reason);
    const couldSkip = !isSkipping && thrown.record !== undefined && SKIPPABLE.test(code);
    const advice = couldSkip ? 'To set bad records aside, add --rejects FILE.' : adviceWhileSkipping.get(thrown);
    const ending = advice ? `${/[.?!]$/.test(text) ? '' : '.'} ${advice}` : '';
    return printable(`${file}${line === undefined ? '' : `:${line}`}: ${text}${ending}`);
  }
  const { errno, path, file } = (thrown ?? {}) as NodeJS.ErrnoException & { file?: string };
  const system = errno !== undefined && path !== undefined ? getSystemErrorMap().get(errno) : undefined;
  const advice = messageOf(thrown).endsWith(SKIP_ADVICE) ? `. ${withFlags(SKIP_ADVICE)}` : '';
  if (system) return printable(`${path}: ${system[1]} (${system[0]})${advice}`);
  return printable(`${file ? '' : 'seamline: '}${withFlags(messageOf(thrown))}`);
}

/** Leaves alone what stands in double quotes, which is the user's own text. */
export function withFlags(message: string): string {
  const translate = (text: string): string =>
    FLAG_ADVICE.reduce((done, [pattern, flag]) => done.replace(pattern, flag as string), text);
  // The job comes last, since the options in its code must stay as they are.
  return message.replace(/"[^"]*"|[^"]+/g, (part) => (part.startsWith('"') ? part : adviseJob(translate(part))));
}

function forShell(value: string): string {
  return /^[\w-]+$/.test(value) ? value : `'${value.replace('\\\\', '\\')}'`;
}

/** For a message that repeats an argument: drops a URL's credentials and query, and the value of a mistyped flag. */
export function withoutSecretArguments(message: string): string {
  return message
    .replace(/([a-z][a-z\d+.-]*:\/\/)(?:[^\s/]*@)?([^\s?']*)(?:\?\S*?(?='?(?:\s|$)))?/gi, '$1$2')
    .replace(/(unknown option '--[^=']*)=.*'/, "$1'");
}
