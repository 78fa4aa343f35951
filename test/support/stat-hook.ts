import { Stats, statSync } from 'node:fs';
import { expect } from 'vitest';
import { onTestFinished } from './test-end';

/**
 * Until the test ends, `hook` gets the answer to each `stat` in this process before the caller does. It can change the
 * birth time, which no call can set, or change files at that very moment. Its own calls pass unseen.
 */
export function onEachStat(hook: (stats: Stats) => void) {
  // The package asks the root, once per process, whether the system records births.
  const root = statSync('/');
  let isInHook = false;
  let wasCalled = false;
  // Node assigns this field last.
  Object.defineProperty(Stats.prototype, 'birthtimeMs', {
    configurable: true,
    set(value) {
      wasCalled = true;
      Object.defineProperty(this, 'birthtimeMs', { value, enumerable: true, writable: true });
      if (isInHook || (this.ino === root.ino && this.dev === root.dev)) return;
      isInHook = true;
      try {
        hook(this);
      } finally {
        isInHook = false;
      }
    },
  });
  onTestFinished(() => void Reflect.deleteProperty(Stats.prototype, 'birthtimeMs'));
  statSync('/');
  expect(wasCalled, 'Node assigns the birth time to each new Stats').toBe(true);
}
