#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command, CommanderError } from 'commander';
import { printable } from '../../errors/printable.js';
import { endProcess } from '../end-process.js';
import { reportFailure, USAGE, withoutSecretArguments } from '../failure.js';
import { noteCommand } from '../job-advice.js';
import { watchRepeatedFlags } from '../repeated-flags.js';
import { addCat } from './cat.js';
import { addCount } from './count.js';
import { addHead } from './head.js';
import { addInspect } from './inspect.js';
import { addRun } from './run.js';
import { addStats } from './stats.js';
import { addSummarize } from './summarize.js';
import { addWorker } from './worker.js';

const program = new Command('seamline')
  .description('Count, filter, summarise and convert very large text files, on every core.')
  .version(createRequire(import.meta.url)('../package.json').version)
  .configureOutput({
    outputError: (message, write) =>
      write(`${withoutSecretArguments(message).trimEnd().split('\n').map(printable).join('\n')}\n`),
  })
  .hook('preAction', (_, command) => noteCommand(command.name(), command.opts()))
  .exitOverride();

const commands = new Map(
  Object.entries({
    count: addCount,
    cat: addCat,
    head: addHead,
    stats: addStats,
    summarize: addSummarize,
    run: addRun,
    inspect: addInspect,
    worker: addWorker,
  }),
);
// Setting up the flags of the others would only delay the start.
const named = commands.get(process.argv[2]);
for (const add of named ? [named] : commands.values()) add(program);
for (const command of program.commands) watchRepeatedFlags(command);

// A write reports its own failure to its callback; without a listener, the event would also end the process.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});

try {
  await program.parseAsync();
} catch (thrown) {
  if (thrown instanceof CommanderError) process.exitCode = thrown.exitCode === 0 ? 0 : USAGE;
  else process.exitCode = reportFailure(thrown);
}
endProcess();
