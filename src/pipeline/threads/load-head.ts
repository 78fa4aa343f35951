import { messageOf } from '../../errors/printable.js';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { Stage } from '../../transforms/index.js';
import { scannerStage } from '../../transforms/scanner.js';
import { isParallel } from '../builder/registry.js';
import type { JobStep } from '../builder/steps.js';
import { importModule } from '../jobs/import-module.js';
import type { PortableHead, PortableStep } from '../ranges/lane.js';

/** Imports the user's code that the head names. The result makes the stages of one range. */
export async function loadHead({ steps }: PortableHead): Promise<() => Stage[]> {
  const loaded: (() => Stage[])[] = [];
  // In turn, since Node lets no CommonJS job require a module that another job is still importing.
  for (const step of steps) loaded.push(await loadStep(step));
  return () => loaded.flatMap((create) => create());
}

async function loadStep(step: PortableStep): Promise<() => Stage[]> {
  if (step.kind !== 'import') return () => [step];
  const { url, name } = step.reference;
  const exports = await importModule(url).catch((cause) => {
    throw new SeamlineError('ERR_WORKER', `A worker could not import ${url}: ${messageOf(cause)}`, { cause });
  });
  const value = exports[name] as object;
  if (!isParallel(value))
    throw new SeamlineError('ERR_WORKER', `On a worker, ${url} does not export "${name}" marked with parallel().`);
  if (typeof value !== 'function') return () => [scannerStage(value, true)];
  const { expandJob } = await import('../jobs/expand-job.js');
  return () => expandJob({ job: value as JobStep['job'], params: step.params });
}
