import { inspect } from 'node:util';
import { type Flags, OPTION_FLAGS } from './flags.js';
import { toCsvOptions } from './input-format.js';

const FUNCTION_ADVICE =
  /([Cc])onvert it with a function in columns(?:, such as (\(cell\) => \{.*? return value; \}))?/g;

let running = { name: '', flags: {} as Flags };

/** A process runs one command, and its advice has to read the input as that command's flags do. */
export function noteCommand(name: string, flags: Flags): void {
  running = { name, flags };
}

/** No flag takes a function, so where the library advises one, this gives a job that holds it. */
export function adviseJob(text: string): string {
  const { name, flags } = running;
  // Then the job has typed the column itself, and the function belongs there.
  if (name === 'run' && !flags.columns) return text;
  return text.replace(FUNCTION_ADVICE, (_, initial, convert = '(cell) => …') => {
    const typed = Object.entries(flags.columns ?? {}).map(([column, type]) => `${toCode(column)}: ${toCode(type)}`);
    // Last, so that it outranks the type that the column has now.
    const columns = `columns: { ${[...typed, `NAME: ${convert}`].join(', ')} }`;
    const options = flags.parse ? [] : listCsvOptions(flags);
    const stage = flags.parse
      ? `parse(${toCode(flags.parse)}, { ${columns} })`
      : `csv({ ${[...options, columns].join(', ')}, otherColumns: 'keep' })`;
    const replaced = flags.parse ? '--parse and --columns' : (options.length > 0 || flags.columns) && 'the CSV flags';
    return (
      `${initial}onvert it in a job for seamline run${replaced ? `, in place of ${replaced}` : ''}, a module that holds: ` +
      `export default (input) => input.${stage}`
    );
  });
}

/** A flag that has only a form with --no- is true until it is given. */
function listCsvOptions(flags: Flags): string[] {
  return Object.entries(toCsvOptions({ ...flags, columns: undefined, otherColumns: undefined }, []))
    .filter(([name, value]) => value !== undefined && (value !== true || OPTION_FLAGS[name].help))
    .map(([name, value]) => `${name}: ${toCode(value)}`);
}

function toCode(value: unknown): string {
  return inspect(value, { breakLength: Number.POSITIVE_INFINITY, compact: true, maxArrayLength: null });
}
