import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { builtinModules, createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { build } from 'rolldown';
import { esmExternalRequirePlugin } from 'rolldown/plugins';
import { takeBuiltInsWhole } from './built-ins.js';

const require = createRequire(import.meta.url);
const manifest = require('../package.json');
const LIBRARY = { index: 'src/index.ts', bullmq: 'src/bullmq/index.ts' };
/** Node runs these itself, so they need no CommonJS form. */
const PROGRAMS = {
  cli: 'src/cli/commands/main.ts',
  'seamline-worker': 'src/pipeline/threads/worker.ts',
  'seamline-typescript': 'src/pipeline/jobs/typescript/loader.ts',
};

/** zstddec does not export its decoder, and the proxy agents as published print passwords under `DEBUG=*`. */
const ALWAYS_COPIED = ['zstddec', 'http-proxy-agent', 'https-proxy-agent', 'agent-base'];
/** These are ES modules only, which Jest and early releases of Node 20 cannot `require`. */
const COPIED_INTO_COMMONJS = ['p-limit', 'yocto-queue'];
/**
 * A user's bundler breaks these as they are published: a `require` of Node's modules fails in an ES bundle, and
 * `import.meta` in a CommonJS one. The manifest's `imports` give a bundler a mended copy, and Node the package itself.
 */
const COPIED_FOR_BUNDLERS = Object.keys(manifest.imports).map((name) => name.slice(1));

/** Writes dist/ as ES modules and as CommonJS, which import every dependency but those that are listed above. */
export async function bundle({ sourcemap }) {
  const held = new Set();
  await bundleSource('esm', { ...LIBRARY, ...PROGRAMS }, ALWAYS_COPIED, { held, sourcemap });
  await bundleSource('cjs', LIBRARY, [...ALWAYS_COPIED, ...COPIED_INTO_COMMONJS], { held, sourcemap });
  for (const name of COPIED_FOR_BUNDLERS) await copyForBundlers(name, held);
  writeFileSync('dist/THIRD-PARTY-LICENSES', [...held].sort().map(describeLicense).join('\n\n'));
}

function bundleSource(format, input, copied, { held, sourcemap }) {
  const isEsm = format === 'esm';
  const fileNames = isEsm ? '[name].js' : '[name].cjs';
  const imported = Object.keys(manifest.dependencies).filter((name) => !copied.includes(name));
  const core = new Set();
  return build({
    input,
    platform: 'node',
    external: imported.map((name) => new RegExp(`^${name}(/|$)`)),
    resolve: { alias: { debug: resolve('scripts/silent-debug.js') } },
    plugins: [
      isEsm && { name: 'built-ins', renderChunk: (code, { fileName }) => takeBuiltInsWhole(code, fileName) },
      notePackages(held),
      noteImportsOf(LIBRARY.index, core),
      { name: 'libraries', transform: (code, id) => (id.startsWith(resolve('src')) ? null : adaptLibrary(code, id)) },
      { name: 'finish', generateBundle: (_, files) => Object.values(files).forEach(finish) },
    ],
    transform: { target: 'node20', define: { SEAMLINE_RELEASE: JSON.stringify(manifest.version) } },
    output: {
      format,
      sourcemap,
      dir: 'dist',
      entryFileNames: fileNames,
      chunkFileNames: fileNames,
      paths: (id) => (isEsm && COPIED_FOR_BUNDLERS.includes(id) ? `#${id}` : id),
      dynamicImportInCjs: false,
      minifyInternalExports: false,
      comments: false,
      // Each file costs a process, and each of its workers, time to load; so all that every run needs goes into one.
      codeSplitting: { groups: [{ name: 'core', test: (id) => core.has(id) }] },
    },
  });
}

function copyForBundlers(name, held) {
  return build({
    input: name,
    platform: 'node',
    // The ESM form of fdir, which tinyglobby uses, is the one with `import.meta`.
    resolve: { alias: { fdir: require.resolve('fdir') } },
    plugins: [esmExternalRequirePlugin({ external: [/^node:/, ...builtinModules] }), notePackages(held)],
    transform: {
      define: {
        // fdir asks whether picomatch is installed, which it is once it has been copied in.
        'require.resolve': 'String',
        // Deno would ask for leave to read it, and so gets the copy too.
        'process.env.TINYGLOBBY_DEBUG': 'undefined',
      },
    },
    output: { format: 'esm', file: manifest.imports[`#${name}`].module, comments: false },
  });
}

/** The empty map keeps a library out of the report of coverage. */
function adaptLibrary(code, id) {
  return { code: id.endsWith('zstddec-stream.mjs') ? `${code}\nexport { wasm };` : code, map: { mappings: '' } };
}

/** Adds the directory of each package that the bundle holds. */
function notePackages(directories) {
  return {
    name: 'note-packages',
    buildEnd() {
      for (const id of this.getModuleIds()) {
        const [directory] = /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id) ?? [];
        if (directory) directories.add(directory);
      }
    },
  };
}

/** Adds each module that loads along with the entry. */
function noteImportsOf(entry, ids) {
  return {
    name: 'note-imports',
    buildEnd() {
      ids.add(resolve(entry));
      for (const id of ids) for (const imported of this.getModuleInfo(id)?.importedIds ?? []) ids.add(imported);
    },
  };
}

function finish(file) {
  if (file.type !== 'chunk') return;
  const escaped = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  file.code = file.code
    // One character beyond ASCII would make Node decode the whole file slowly, and V8 hold it as UTF-16.
    .replace(/[\x80-\uffff]/g, escaped)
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
