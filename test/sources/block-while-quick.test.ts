import { expect, onTestFinished, test, vi } from 'vitest';

/** Makes calls that take so many milliseconds each, and spells them as B for blocking and W for waiting. */
async function formsOf(durations) {
  vi.resetModules();
  const { blockWhileQuick } = await import('../../src/sources/files/block-while-quick');
  let clockMs = 1000;
  const clock = vi.spyOn(process, 'uptime').mockImplementation(() => clockMs / 1000);
  onTestFinished(() => clock.mockRestore());
  let forms = '';
  for (const duration of durations) {
    const call = (form) => {
      clockMs += duration;
      forms += form;
    };
    await blockWhileQuick(
      () => call('B'),
      async () => call('W'),
    );
  }
  return forms;
}

test('calls block once one has been quick', async () => {
  expect(await formsOf([1, 1, 1])).toBe('WBB');
});

test('a disk that is always slow never blocks', async () => {
  expect(await formsOf([50, 50, 5000, 50])).toBe('WWWW');
});

test('after a slow call has blocked, quick ones between the slow ones do not bring blocking back at once', async () => {
  expect(await formsOf([1, 50, 1, 50, 1, 50, 1000, 1, 1])).toBe('WBWWWWWWB');
});
