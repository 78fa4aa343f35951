// AssemblyScript. Every function may read up to 128 bytes outside its input, so the caller leaves that margin.
// ../js-kernel.ts is the plain twin of those that index and search, and ../kernel.ts describes the results.

export { scanAccess } from './access';
export { readNumerals, spanCsv } from './columns';
export { csvCellCount, csvLineCount, indexCsv } from './csv-index';
export { csvOpening, csvState, scanCsv } from './csv-scan';
export { indexElements } from './elements';
export { forgetKeys, scanJson } from './json';
export { areKeysFull, findKey, rootNode, wantKey } from './json-keys';
export { findKeys, readKeys } from './keys';
export { countByte, indexLines } from './lines';
export { findAll, matchedLineCount, matchLines } from './search';
export { searchCells } from './search-cells';
export { typeCells } from './typed-cells';
export { narrowUtf16 } from './utf16';
export { declinedCount, guardedCount, writeRows } from './write-rows';
