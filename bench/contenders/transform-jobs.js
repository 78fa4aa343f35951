import { parallel } from '../../dist/index.js';
import { filterBy } from './transforms.js';

export const ofBuffers = parallel(import.meta.url, (lines, verb) =>
  lines.through(() => filterBy(Buffer.from('ERROR'), verb)),
);

export const ofStrings = parallel(import.meta.url, (lines, verb) =>
  lines.text().through(() => filterBy('ERROR', verb)),
);
