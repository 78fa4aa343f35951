import { constants } from 'node:fs';
import { type FileHandle, open, readlink, realpath } from 'node:fs/promises';
import { resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ignore } from '../chain/pending.js';
import { SeamlineError } from '../errors/seamline-error.js';
import type { Order, PortableHead, PortableStep } from '../pipeline/ranges/lane.js';
import type { HttpLocator } from '../sources/bytes/http-locator.js';
import { hashModule, sampleRange } from './hashes.js';
import type { RemoteHead, RemoteOrder } from './protocol.js';

/** What a worker may load and read. Paths are real ones, with no symbolic links. */
export interface Permissions {
  jobs: string | undefined;
  paths: string[];
  origins: string[];
}

export function isWithin(path: string, root: string): boolean {
  return path === root || path.startsWith(root.endsWith(sep) ? root : root + sep);
}

/** Lists every origin that a worker may have to ask, since it follows the redirects again once their target expires. */
export function originsOf({ url, route }: HttpLocator): string[] {
  return [new URL(url).origin, ...(route?.origins ?? [])];
}

/** Points the head's imports at this machine's modules. It throws if one is not allowed, or differs. */
export async function admitHead(
  { modules, ...portableHead }: RemoteHead,
  { jobs }: Permissions,
): Promise<PortableHead> {
  const admit = async (step: PortableStep): Promise<PortableStep> => {
    if (step.kind !== 'import') return step;
    const { url: name } = step.reference;
    if (jobs === undefined) throw refuse(`A worker refuses the job ${name}, since it was started without --jobs.`);
    const path = await realpath(resolve(jobs, name)).catch(ignore);
    if (!path || !isWithin(path, jobs))
      throw refuse(`A worker has no module ${name} under its --jobs directory. Deploy it there.`);
    if ((await hashModule(path)) !== modules[name]) {
      throw refuse(
        `A worker's copy of ${name}, or of a module that it imports, differs from the caller's. Deploy the same version to both.`,
      );
    }
    return { ...step, reference: { ...step.reference, url: pathToFileURL(path).href } };
  };
  return { ...portableHead, steps: await Promise.all(portableHead.steps.map(admit)) };
}

/** Checks that this machine may read the order's input, and opens it if it is a file. The caller closes `handle`. */
export async function admitOrder(
  { sample, origins, ...order }: RemoteOrder,
  permissions: Permissions,
): Promise<{ order: Order; handle?: FileHandle }> {
  const { locator, pieces } = order.body;
  // Whether an object is refused must not depend on who fetched it, and so on its size.
  const origin = (locator?.kind === 'http' ? originsOf(locator) : origins)?.find(
    (hop) => !permissions.origins.includes(hop),
  );
  if (origin !== undefined) throw refuse(`A worker may not read from ${origin}. Start it with --allow ${origin}.`);
  if (pieces) return { order: { ...order, body: { pieces } } };
  if (locator.kind === 'http') {
    return { order: { ...order, body: { locator: { ...locator, allowedOrigins: permissions.origins } } } };
  }
  const handle = await openAllowed(locator.path, permissions);
  try {
    if (!(await handle.stat()).isFile() || (await sampleRange(handle.fd, order.range)) !== sample) {
      const reason = `A worker finds other content at ${locator.path} than the caller did. It was changed, or is not the same shared file.`;
      throw new SeamlineError('ERR_INPUT_CHANGED', reason, { offset: order.range.start });
    }
  } catch (thrown) {
    await handle.close();
    throw thrown;
  }
  return { order: { ...order, body: { locator: { kind: 'file', path: locator.path, fd: handle.fd } } }, handle };
}

async function openAllowed(path: string, { paths }: Permissions): Promise<FileHandle> {
  const isAllowed = (real: string | undefined): real is string =>
    real !== undefined && paths.some((root) => isWithin(real, root));
  // A forbidden file and a missing one get the same message, so that a caller learns nothing of other files.
  const refusal = refuse(
    `A worker may not read ${path}, or has no such file. Share it at that path, and name it with --allow.`,
  );
  const real = await realpath(path).catch(ignore);
  if (!isAllowed(real)) throw refusal;
  // Non-blocking, or opening a FIFO would hang.
  const handle = await open(real, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  // A directory on the way may have become a link since; Linux can tell what was in fact opened.
  if (isAllowed(await readlink(`/proc/self/fd/${handle.fd}`).catch(() => real))) return handle;
  await handle.close();
  throw refusal;
}

function refuse(reason: string): SeamlineError {
  return new SeamlineError('ERR_WORKER', reason);
}
