import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { build } from 'rolldown';
import { esmExternalRequirePlugin } from 'rolldown/plugins';
import { takeBuiltInsWhole } from './built-ins.js';

const manifest = createRequire(import.meta.url)('../package.json');
const LIBRARY = { index: 'src/index.ts', bullmq: 'src/bullmq/index.ts' };
const WORKER = 'src/pipeline/threads/worker.ts';
/** Node runs these itself, so they need no CommonJS form. */
const PROGRAMS = {
  cli: 'src/cli/commands/main.ts',
  'seamline-worker': WORKER,
  'seamline-typescript': 'src/pipeline/jobs/typescript/loader.ts',
};

/**
 * Writes dist/ as ES modules and as CommonJS, in forms that survive a user's own bundler.
 *
 * A library that is no dependency is copied in. That is for those that a bundler breaks: iconv-lite's `require` of
 * Node's modules fails in an ESM bundle, and tinyglobby's `import.meta` in a CommonJS one. The CommonJS form copies in
 * the dependencies too, since Jest cannot load those that are ESM only.
 */
export async function bundle() {
  const dependencies = Object.keys(manifest.dependencies);
  const copied = new Set();
  await bundleAs('esm', '.js', { ...LIBRARY, ...PROGRAMS }, dependencies, copied);
  await bundleAs('cjs', '.cjs', { ...LIBRARY, 'seamline-quick-worker': WORKER }, [], copied);
  writeFileSync('dist/THIRD-PARTY-LICENSES', [...copied].sort().map(describeLicense).join('\n\n'));
}

async function bundleAs(format, extension, input, external, copied) {
  const [worker, core] = [new Set(), new Set()];
  const builtIns = [/^node:/, ...builtinModules];
  await build({
    input,
    platform: 'node',
    external: external.map((name) => new RegExp(`^${name}(/|$)`)),
    // The ESM form of fdir, which tinyglobby uses, is the one with `import.meta`.
    resolve: {
      alias: { fdir: createRequire(import.meta.url).resolve('fdir'), debug: resolve('scripts/silent-debug.js') },
    },
    plugins: [
      format === 'esm' && esmExternalRequirePlugin({ external: builtIns }),
      format === 'esm' && { name: 'built-ins', renderChunk: (code, { fileName }) => takeBuiltInsWhole(code, fileName) },
      survey(worker, core, copied),
      {
        name: 'zstd-binary',
        transform: (code, id) => (id.endsWith('zstddec-stream.mjs') ? `${code}\nexport { wasm };` : null),
      },
      { name: 'finish', generateBundle: (_, files) => Object.values(files).forEach(finish) },
    ],
    transform: {
      target: 'node20',
      define: {
        SEAMLINE_RELEASE: JSON.stringify(manifest.version),
        // fdir asks whether picomatch is installed, which it is once it has been copied in.
        'require.resolve': 'String',
        // Deno would ask for leave to read it.
        'process.env.TINYGLOBBY_DEBUG': 'undefined',
      },
    },
    output: {
      format,
      dir: 'dist',
      entryFileNames: `[name]${extension}`,
      chunkFileNames: `[name]${extension}`,
      dynamicImportInCjs: false,
      minifyInternalExports: false,
      comments: false,
      // Each file costs a process, and each of its workers, time to load; so all that every run needs goes into one.
      codeSplitting: {
        groups: [
          // The quick worker imports no job, and so never needs the rest.
          { name: 'stages', test: (id) => format === 'cjs' && worker.has(id) },
          { name: 'core', test: (id) => core.has(id) },
        ],
      },
    },
  });
}

/** Notes the modules that every run needs, those of them that a worker needs too, and the packages that are copied in. */
function survey(worker, core, copied) {
  return {
    name: 'survey',
    buildEnd() {
      const reachedFrom = (entry) => {
        const ids = new Set([resolve(entry)]);
        for (const id of ids) for (const imported of this.getModuleInfo(id)?.importedIds ?? []) ids.add(imported);
        return ids;
      };
      for (const id of reachedFrom(LIBRARY.index)) core.add(id);
      for (const id of reachedFrom(WORKER)) if (core.has(id)) worker.add(id);
      for (const id of this.getModuleIds()) {
        const [directory] = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? [];
        if (directory) copied.add(directory);
      }
    },
  };
}

function finish(file) {
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  file.code = file.code
    // One character beyond ASCII would make Node decode the whole file slowly, and V8 hold it as UTF-16.
    .replace(/[\x80-\uffff]/g, escaped)
    // The helpers for CommonJS have no side effect, and would be one more file for every run to load.
    .replace('import "./rolldown-runtime.js";\n', '')
    // A module that is named at run time is none of a bundler's business.
    .replace(/\bimport\((?=\w+, \{\}\))/g, 'import(/* webpackIgnore: true */ /* @vite-ignore */ ');
}

function describeLicense(directory) {
  const { name, version, license, main } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  const files = readdirSync(directory).filter((file) => /^licen[cs]e/i.test(file));
  // Some have their notice at the top of their code instead.
  const banner = files.length === 0 && /^\/\*![\s\S]*?\*\//.exec(readFileSync(join(directory, main), 'utf8'));
  if (banner) return `${name} ${version} (${license})\n\n${banner[0]}`;
  if (files.length === 0) throw new Error(`${name} is copied into dist/, but has no licence file to go with it.`);
  return [`${name} ${version}`, ...files.map((file) => readFileSync(join(directory, file), 'utf8'))].join('\n\n');
}
