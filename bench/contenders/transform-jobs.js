import { parallel } from '../../dist/index.js';
import { keepHolding } from './transforms.js';

export const errorBuffers = parallel(import.meta.url, (lines) =>
  lines.through(() => keepHolding(Buffer.from('ERROR'))),
);

export const errorStrings = parallel(import.meta.url, (lines) => lines.text().through(() => keepHolding('ERROR')));
