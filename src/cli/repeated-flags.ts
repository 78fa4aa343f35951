import type { Command } from 'commander';
import { collectsValues } from './parse-values.js';
import { warn } from './terminal.js';

/** Each names a file that the user expects to find afterwards. */
const WRITTEN_FILES = ['output', 'rejects', 'checkpoint'];

/** A flag of one value keeps the last that it is given, which must not drop the others without a word. */
export function watchRepeatedFlags(command: Command): void {
  for (const option of command.options) {
    if (!option.required || collectsValues(option.parseArg)) continue;
    const values = new Set<string>();
    command.on(`option:${option.name()}`, (value: string) => {
      if (values.has(value) || values.add(value).size !== 2) return;
      const flag = option.short ?? option.long;
      if (WRITTEN_FILES.includes(option.name()))
        throw new TypeError(`${flag} is given twice, but takes one file. Give it once.`);
      warn(`${flag} is given more than once, and only the last counts.`);
    });
  }
}
