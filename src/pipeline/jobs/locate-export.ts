import { fileURLToPath } from 'node:url';
import { messageOf, printable } from '../../errors/printable.js';
import { BUNDLING_FIX, type Obstacle } from '../../host/obstacle.js';
import { ownUrl } from '../../host/package-files.js';
import { type Exports, registry } from '../builder/registry.js';
import { entryScriptUrl } from './entry-script.js';
import { findRequired, importModule } from './import-module.js';
import { NO_MODULE } from './parallel.js';

/** How another thread finds a marked value, or why it cannot. */
export interface ExportReference {
  url: string;
  name: string;
  obstacle?: Obstacle;
}

interface Loaded {
  exports: Exports;
  /** How many values the module had marked before it was imported here. */
  markedEarlier: number;
}

const LOAD_TIMEOUT_MS = 20_000;
const FIX =
  'Put it in a module of its own, which does no work when imported: export const job = parallel(import.meta.url, …).';
const IF_BUNDLED = "In a bundle, keep that module apart, as seamline's docs/deploying.md shows.";
const loads = new Map<string, Promise<Loaded>>();

/** Finds a marked value as a worker would, so that a mistake shows on a small file too. */
export async function locateExport(value: object): Promise<ExportReference> {
  const url = registry().moduleOf.get(value) as string;
  const shown = printable(url.startsWith('file:') ? fileURLToPath(url) : url.slice(0, 40));
  const blocked = (problem: string, fix: string, cause?: unknown): ExportReference => ({
    url,
    name: '',
    obstacle: { problem, fix, cause },
  });
  if (url === NO_MODULE)
    return blocked('parallel() was given no import.meta.url, as happens in a CommonJS bundle.', BUNDLING_FIX);
  if (url === ownUrl())
    return blocked(`parallel() was used in the bundle ${shown}, which every worker would run again.`, BUNDLING_FIX);
  if (url === entryScriptUrl() || /\[(eval|stdin)\d*\]$/.test(shown))
    return blocked(
      `parallel() was used in the entry script ${shown}, which every worker would run again.`,
      `${FIX} ${IF_BUNDLED}`,
    );
  try {
    const name = findName(findRequired(url) ?? {}, value) ?? (await importAndFindName(url, value));
    if (name !== undefined) return { url, name };
    return blocked(`A value marked with parallel() is not exported from ${shown}.`, FIX);
  } catch (thrown) {
    return blocked(`Workers cannot import ${shown}: ${printable(messageOf(thrown))}.`, FIX, thrown);
  }
}

function findName(exports: Exports, value: object | undefined): string | undefined {
  return value && Object.keys(exports).find((key) => exports[key] === value);
}

async function importAndFindName(url: string, value: object): Promise<string | undefined> {
  if (!loads.has(url)) loads.set(url, load(url));
  const { exports, markedEarlier } = await (loads.get(url) as Promise<Loaded>);
  // Under a test runner the import makes a second instance of the module, which marks its values in the same order.
  const marked = (registry().valuesOf.get(url) ?? []).map((reference) => reference.deref());
  const index = marked.indexOf(value);
  const twin = index < markedEarlier ? marked[markedEarlier + index] : undefined;
  return findName(exports, value) ?? findName(exports, twin);
}

function load(url: string): Promise<Loaded> {
  const markedEarlier = registry().valuesOf.get(url)?.length ?? 0;
  return new Promise((done, fail) => {
    // A module that awaits its own job at the top level would wait for itself for ever. Its later runs do not wait again.
    const timer = setTimeout(() => fail(new Error('it does not finish loading')), LOAD_TIMEOUT_MS);
    importModule(url)
      .finally(() => clearTimeout(timer))
      .then(
        (exports) => {
          loads.set(url, Promise.resolve({ exports, markedEarlier }));
          done({ exports, markedEarlier });
        },
        (thrown) => {
          loads.delete(url);
          fail(thrown);
        },
      );
  });
}
