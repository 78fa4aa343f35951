import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { getTsconfig, type TsConfigResult } from 'get-tsconfig';
import { type Options, transform } from 'sucrase';

/** The module from which compiled CommonJS takes its `import.meta`, as the export `meta`. */
export const IMPORT_META = 'seamline:import-meta';
const META_NAME = '__seamlineImportMeta';
const NAMESPACE_HEADING = /(?<=^|[;{}])[ \t]*(?:export\s+)?(?:namespace|module)\s+[\w$.]+\s*\{/gm;
const DECORATOR = /^[ \t]*(?:export\s+)?@[\w$]|(?:^|[{;])[ \t]*(?:static\s+)?accessor[ \t]+#?[\w$]+\s*[=;}\n]/m;

const tsconfigs = new Map<string, unknown>();

export function isTypeScript(path: string): boolean {
  return /\.[cm]?tsx?$/.test(path);
}

export function isCommonJsTypeScript(path: string): boolean {
  return path.endsWith('.cts') || (/\.tsx?$/.test(path) && findPackageType(dirname(path)) !== 'module');
}

export function findTsconfig(path: string): TsConfigResult | null {
  try {
    return getTsconfig(dirname(path), 'tsconfig.json', tsconfigs);
  } catch {
    // What it extends is often a development dependency, and not installed where the job runs.
    return null;
  }
}

/** JavaScript with the same line numbers. */
export function compile(path: string, format: 'module' | 'commonjs'): string {
  const source = readFileSync(path, 'utf8').replace(/^#!.*/, '');
  const options = chooseOptions(path);
  const code = transform(source, options).code;
  if (dropsNamespace(source, code, options)) throw unsupported(path, 'a namespace that holds values');
  if (usesDecorators(code)) throw unsupported(path, 'decorators or accessor fields');
  if (format === 'module') return transform(source, { ...options, injectCreateRequireForImportRequire: true }).code;
  // Sucrase rewrites an imported name in code alone, so what is left of it is in a string or a comment.
  const marked = `import { meta as ${META_NAME} } from '${IMPORT_META}';${source.replaceAll('import.meta', META_NAME)}`;
  const asCommonJs: Options = { ...options, transforms: [...options.transforms, 'imports'] };
  return transform(marked, asCommonJs).code.replaceAll(META_NAME, 'import.meta');
}

function chooseOptions(path: string): Options {
  const {
    target,
    useDefineForClassFields = !target,
    jsx,
    jsxImportSource,
  } = findTsconfig(path)?.config.compilerOptions ?? {};
  return {
    filePath: path,
    transforms: path.endsWith('x') ? ['typescript', 'jsx'] : ['typescript'],
    // One of Sucrase's ES transforms turns class fields into assignments.
    disableESTransforms: useDefineForClassFields,
    jsxRuntime: jsx?.startsWith('react-jsx') ? 'automatic' : 'classic',
    jsxImportSource,
    production: true,
  };
}

/**
 * Sucrase drops every namespace as a type. A namespace held values if it leaves code when compiled as a plain block.
 */
function dropsNamespace(source: string, code: string, options: Options): boolean {
  const asBlocks = source.replace(NAMESPACE_HEADING, '{');
  const essence = (text: string): string =>
    text.replace(NAMESPACE_HEADING, '').replace(/\/\*.*?\*\/|\/\/[^\n]*|[\s;{}]/gs, '');
  return asBlocks !== source && essence(transform(asBlocks, options).code) !== essence(code);
}

/** Sucrase keeps decorators, for which Node's error is unclear. Comments and template strings are not searched. */
function usesDecorators(code: string): boolean {
  return DECORATOR.test(code.replace(/\/\*.*?\*\/|\/\/[^\n]*|`.*?`/gs, ''));
}

function unsupported(path: string, what: string): Error {
  return new Error(`${path} uses ${what}, which seamline does not compile. Install tsx, or compile it to JavaScript`);
}

function findPackageType(directory: string): unknown {
  const manifest = join(directory, 'package.json');
  if (existsSync(manifest)) return JSON.parse(readFileSync(manifest, 'utf8').trim()).type;
  return dirname(directory) === directory ? undefined : findPackageType(dirname(directory));
}
