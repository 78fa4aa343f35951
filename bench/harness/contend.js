// One contender, in a process of its own: node contend.js MODULE EXPORT [ARGUMENT...]
const [module, name, ...args] = process.argv.slice(2);
const answer = await (await import(`../contenders/${module}.js`))[name](...args);
const { readFileSync } = await import('node:fs');
// Linux counts the parent's memory at the fork into maxRSS, but not into VmHWM.
const kib =
  process.platform === 'linux'
    ? /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'))[1]
    : process.resourceUsage().maxRSS;
process.stdout.write(JSON.stringify({ answer, rssMib: kib / 1024 }));
