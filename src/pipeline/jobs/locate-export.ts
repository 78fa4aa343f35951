import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { messageOf, printable } from '../../errors/printable.js';
import { type Exports, importModule } from './import-module.js';
import { registry } from './parallel.js';

/** How another thread finds a marked value. */
export interface ExportReference {
  url: string;
  name: string;
}

interface Loaded {
  exports: Exports;
  /** How many values the module had marked before it was imported here. */
  markedEarlier: number;
}

const LOAD_TIMEOUT_MS = 20_000;
const FIX =
  'Put it in a module of its own, which does no work when imported: export const job = parallel(import.meta.url, …).';
const loads = new Map<string, Promise<Loaded>>();

/** Finds a marked value as a worker would, so that a mistake shows on a small file too. */
export async function locateExport(value: object): Promise<ExportReference> {
  const { moduleOf, valuesOf } = registry();
  const url = moduleOf.get(value) as string;
  const shown = printable(url.startsWith('file:') ? fileURLToPath(url) : url.slice(0, 40));
  if (url === entryScriptUrl() || /\[(eval|stdin)\d*\]$/.test(shown)) {
    throw new TypeError(`parallel() was used in the entry script ${shown}, which every worker would run again. ${FIX}`);
  }
  if (!loads.has(url)) loads.set(url, load(url));
  const { exports, markedEarlier } = await (loads.get(url) as Promise<Loaded>).catch((thrown) => {
    loads.delete(url);
    throw new TypeError(`Workers cannot import ${shown}: ${printable(messageOf(thrown))}. ${FIX}`, { cause: thrown });
  });
  // Under a test runner the import makes a second instance of the module, which marks its values in the same order.
  const marked = (valuesOf.get(url) ?? []).map((reference) => reference.deref());
  const index = marked.indexOf(value);
  const twin = index < markedEarlier ? marked[markedEarlier + index] : undefined;
  const name = Object.keys(exports).find(
    (key) => exports[key] === value || (twin !== undefined && exports[key] === twin),
  );
  if (name === undefined) throw new TypeError(`A value marked with parallel() is not exported from ${shown}. ${FIX}`);
  return { url, name };
}

function load(url: string): Promise<Loaded> {
  const markedEarlier = registry().valuesOf.get(url)?.length ?? 0;
  return new Promise((done, fail) => {
    // A module that awaits its own job at the top level would wait for itself for ever.
    const timer = setTimeout(() => fail(new Error('it does not finish loading')), LOAD_TIMEOUT_MS);
    importModule(url)
      .then((exports) => done({ exports, markedEarlier }), fail)
      .finally(() => clearTimeout(timer));
  });
}

function entryScriptUrl(): string | undefined {
  if (process.execArgv.some((flag) => /^(-e|-p|--eval|--print)/.test(flag))) return undefined;
  try {
    return pathToFileURL(createRequire(import.meta.url).resolve(resolve(process.argv[1]))).href;
  } catch {
    return undefined;
  }
}
