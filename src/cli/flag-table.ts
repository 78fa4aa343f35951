import { type Command, Option } from 'commander';

/** A flag, under the name of the option that it sets: `fromLine` is `--from-line`. */
export interface Flag<Value = unknown> {
  /** What `--help` calls its value. Absent for a switch. */
  value?: string;
  help?: string;
  /** The help for its form with `--no-`, which sets `false`. */
  negated?: string;
  short?: string;
  parse?: (text: string, earlier: never) => Value;
  choices?: readonly string[];
  /** The options that it sets, where their own flags do not. */
  implies?: Record<string, unknown>;
}

export type FlagTable = Record<string, Flag>;

/** The values of flags that stand for no option of the library. */
export type ValuesOf<Table extends FlagTable> = {
  [Name in keyof Table]?: Table[Name] extends { parse: (text: string, earlier: never) => infer Value }
    ? Value
    : Table[Name] extends { choices: readonly (infer Choice)[] }
      ? Choice
      : Table[Name] extends { value: string }
        ? string
        : boolean;
};

export function toFlag(option: string): string {
  return `--${option.replace('NaN', 'Nan').replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function addFlags(command: Command, group: string, ...tables: FlagTable[]): Command {
  command.optionsGroup(group);
  for (const [name, { value, help, negated, short, parse, choices, implies }] of tables.flatMap(Object.entries<Flag>)) {
    if (help) {
      const option = new Option(`${short ? `-${short}, ` : ''}${toFlag(name)}${value ? ` <${value}>` : ''}`, help);
      // Commander would make `allowNan` of `--allow-nan`.
      option.attributeName = () => name;
      if (parse) option.argParser(parse as (text: string, earlier: unknown) => unknown);
      if (implies) option.implies(implies);
      command.addOption(choices ? option.choices(choices) : option);
    }
    if (negated) command.option(toFlag(name).replace('--', '--no-'), negated);
  }
  return command;
}

/** The options that the flags of some tables set. */
export function pickOptions<Given extends object>(flags: Given, ...tables: FlagTable[]): Partial<Given> {
  return Object.fromEntries(
    tables.flatMap(Object.keys).map((name) => [name, flags[name as keyof Given]]),
  ) as Partial<Given>;
}
