import { resolve } from 'node:path';
import { pathOf } from '../sources/listing/absolute-path.js';
import { type Place, placesOfCheckpoint } from '../sources/listing/own-files.js';
import type { Flags } from './flags.js';

/** The files of the output and of the checkpoint. */
export function placesWritten({ output = '-', checkpoint }: Flags): Place[] {
  const outputs = output === '-' ? [] : [{ path: resolve(pathOf(output)) }];
  return [...outputs, ...placesOfCheckpoint(checkpoint && resolve(pathOf(checkpoint)))];
}
