import { isBuiltin } from 'node:module';
import { transformSync } from 'rolldown/utils';

const NAMED_IMPORT = /^import \{(.*)\} from "([^"]+)";\n/gm;
/** Node has had `getBuiltinModule` since 20.16. This adds no line, so that source maps stay true. */
const LOADER =
  'import { Module as NodeModule } from "node:module"; ' +
  'const loadBuiltIn = process.getBuiltinModule ?? NodeModule.createRequire("/"); ';

/**
 * Rewrites a file's imports of Node's own modules. An `import` makes Node load every part of such a module that it would
 * otherwise load on first use, which costs each thread about a quarter of the package's start. A name is looked up at each
 * use, so a function that a program replaces later is still seen.
 */
export function takeBuiltInsWhole(code, fileName) {
  const define = {};
  let loader = LOADER;
  const rewritten = code.replace(NAMED_IMPORT, (statement, names, module) => {
    if (!isBuiltin(module)) return statement;
    const holder = `builtIn_${module.replace(/\W/g, '_')}`;
    for (const name of names.split(',')) {
      const [exported, local = exported] = name.trim().split(' as ');
      define[local] = `${holder}.${exported}`;
    }
    const declaration = `${loader}const ${holder} = loadBuiltIn("${module}");\n`;
    loader = '';
    return declaration;
  });
  if (rewritten === code) return null;
  const result = transformSync(fileName, rewritten, { define, sourceType: 'module', sourcemap: true });
  if (result.errors.length > 0) throw new Error(`${fileName}: ${result.errors[0].message}`);
  return { code: result.code, map: result.map };
}
