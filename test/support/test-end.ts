import { AsyncLocalStorage } from 'node:async_hooks';
import { aroundEach, onTestFinished as onLatestTestFinished, type TestContext } from 'vitest';

const runningTest = new AsyncLocalStorage<TestContext>();

/** Lets the tests of a file run concurrently. Vitest's own hook would give a clean-up to the test that started last. */
export function keepCleanUpsApart() {
  aroundEach((runTest, context) => runningTest.run(context, runTest));
}

export function onTestFinished(cleanUp) {
  (runningTest.getStore()?.onTestFinished ?? onLatestTestFinished)(cleanUp);
}
