import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { parseSync, Visitor } from 'rolldown/utils';

/** The build heads the licence of each package that it has bundled with its name and version. */
const HELD = /^\S+(?= \d+\.\d+\.\d+( \(.*\))?$)/gm;

/** What dist/ imports or holds is what the manifest declares, and the manual lists what it holds. */
export function declared(context) {
  const root = join(context.installed(), 'node_modules/seamline');
  const read = (...names) => readFileSync(join(root, ...names), 'utf8');
  const { dependencies, peerDependencies, imports } = JSON.parse(read('package.json'));
  const held = new Set(read('dist/THIRD-PARTY-LICENSES').match(HELD));
  const imported = new Set();
  for (const file of readdirSync(join(root, 'dist'), { recursive: true })) {
    assert.ok(!file.endsWith('.map'), `${file} is in the package.`);
    if (!/\.c?js$/.test(file)) continue;
    for (const specifier of listSpecifiers(file, read('dist', file))) {
      if (specifier.startsWith('.') || isBuiltin(specifier)) continue;
      imported.add(/^(@[^/]+\/)?[^/]+/.exec(imports[specifier]?.default ?? specifier)[0]);
    }
  }
  const used = [...new Set([...imported, ...held])].sort();
  assert.deepEqual(used, Object.keys({ ...dependencies, ...peerDependencies }).sort());
  const manual = read('docs/deploying.md');
  for (const name of held) assert.ok(manual.includes(`\`${name}\``), `deploying.md does not list ${name}.`);
  console.log(`  ${imported.size} packages are imported and ${held.size} are held, all of them declared`);
}

function listSpecifiers(file, code) {
  const sources = [];
  const note = ({ source }) => sources.push(source);
  new Visitor({
    ImportDeclaration: note,
    ImportExpression: note,
    ExportAllDeclaration: note,
    ExportNamedDeclaration: note,
    CallExpression: ({ callee, arguments: [source] }) => /^_*require(\$\d+)?$/.test(callee.name) && note({ source }),
  }).visit(parseSync(file, code).program);
  return sources.flatMap((source) => (typeof source?.value === 'string' ? source.value : []));
}
