import { realpath } from 'node:fs/promises';
import { relative, resolve, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { printable } from '../errors/printable.js';
import type { Order, PortableHead, PortableStep } from '../pipeline/ranges/lane.js';
import { isWithin, originsOf } from './admit.js';
import { hashModule, sampleRange } from './hashes.js';
import type { RemoteHead, RemoteOrder } from './protocol.js';

/** Names each module by its place under the jobs directory and by its hash. No code travels. */
export async function describeRemoteHead(portableHead: PortableHead, jobsRoot: string): Promise<RemoteHead> {
  const modules: Record<string, string> = {};
  const describe = async (step: PortableStep): Promise<PortableStep> => {
    if (step.kind !== 'import') return step;
    const [root, path] = await Promise.all([realpath(jobsRoot), realpath(fileURLToPath(step.reference.url))]);
    if (!isWithin(path, root)) {
      throw new TypeError(
        printable(`The job's module ${path} is not under jobsRoot, ${root}. Move it there, or change jobsRoot.`),
      );
    }
    const url = relative(root, path).split(sep).join('/');
    modules[url] = await hashModule(path);
    return { ...step, reference: { ...step.reference, url } };
  };
  return { ...portableHead, steps: await Promise.all(portableHead.steps.map(describe)), modules };
}

/** A descriptor means nothing on another machine, so a file is named by its full path and a sample. */
export async function describeOrder(order: Order): Promise<RemoteOrder> {
  const { fetchedFrom, ...body } = order.body;
  if (fetchedFrom) return { ...order, body, origins: originsOf(fetchedFrom) };
  const { locator } = body;
  if (!locator) return order;
  if (locator.kind === 'http') return { ...order, body: { locator: { ...locator, readAhead: undefined } } };
  const sample = await sampleRange(locator.fd as number, order.range);
  return { ...order, body: { locator: { kind: 'file', path: resolve(locator.path) } }, sample };
}
