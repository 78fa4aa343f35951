export type Exports = Record<string, unknown>;

const TYPESCRIPT = /\.[cm]?tsx?$/;

/** Imports a user's module. TypeScript that this Node cannot load by itself goes through tsx. */
export async function importModule(url: string): Promise<Exports> {
  const exports: Exports = await import(url).catch((thrown) =>
    needsLoader(url, thrown) ? importWithTsx(url, thrown) : Promise.reject(thrown),
  );
  // Node sees only some exports of a CommonJS module by name; `default` has them all.
  return typeof exports.default === 'object' ? { ...exports.default, ...exports } : exports;
}

function needsLoader(url: string, thrown: NodeJS.ErrnoException): boolean {
  if (thrown?.code === 'ERR_UNKNOWN_FILE_EXTENSION') return true;
  // Node's own type stripping knows neither enums, nor "./x.js" for x.ts, nor imports of types without `type`.
  const isUnresolved = /^ERR_(UNSUPPORTED_|MODULE_NOT_FOUND)/.test(thrown?.code ?? '');
  return TYPESCRIPT.test(url) && (isUnresolved || thrown instanceof SyntaxError);
}

async function importWithTsx(url: string, cause: unknown): Promise<Exports> {
  const tsx = await import('tsx/esm/api').catch(() => {
    throw new Error('This Node cannot load it. Install tsx, or compile it to JavaScript', { cause });
  });
  // A namespace leaves the program's own imports alone, and is free of the failure that Node has cached.
  return tsx.tsImport(url, import.meta.url);
}
