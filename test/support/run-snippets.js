// Runs the given scripts in turn in one process, which is cheaper than one for each. A form feed ends each one's output.
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

for (const script of process.argv.slice(2)) {
  // seamline treats the entry script specially, and a reader would run each snippet as one.
  process.argv[1] = script;
  await import(pathToFileURL(script).href);
  // Without a turn of the event loop, a script that started nothing would get no beforeExit.
  await setImmediate();
  await once(process, 'beforeExit');
  process.stdout.write('\f');
}
