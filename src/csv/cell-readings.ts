import * as code from '../kernel/cell-codes.js';
import type { TypeReading } from '../kernel/row-kernel.js';
import type { ColumnType, Notation } from './cell-types.js';

const CODES: Partial<Record<ColumnType & string, number>> = {
  number: code.AS_NUMBER,
  integer: code.AS_INTEGER,
  boolean: code.AS_BOOLEAN,
  epoch: code.AS_EPOCH,
};
const PARTS = 'yMdHms';
const LONGEST_FORMAT = 64;
const ISO_STEPS = Uint8Array.from([
  ...(stepsOf('yyyy-MM-dd') as number[]),
  code.MAY_END,
  code.T_OR_SPACE,
  ...[paddedStep('H'), 0x3a, paddedStep('m'), code.MAY_END, 0x3a, paddedStep('s'), code.MAY_END],
  ...[code.MAY_HAVE_FRACTION, code.MAY_END, code.ZONE, 0],
]);

/** How the kernel reads the usual cells of a type. It leaves all others to `convertCell`. */
export function readingOf(type: ColumnType, { decimal, dateFormat }: Notation): TypeReading {
  const mark = decimal.charCodeAt(0);
  if (typeof type !== 'object' && type !== 'date')
    return { type: (typeof type === 'string' && CODES[type]) || code.AS_IT_IS, mark };
  const format = type === 'date' ? dateFormat : type.date;
  if (format === undefined) return { type: code.AS_DATE, mark, steps: ISO_STEPS };
  const steps = stepsOf(format);
  return steps ? { type: code.AS_DATE, mark, steps: Uint8Array.from([...steps, 0]) } : { type: code.AS_IT_IS, mark };
}

/** Only for a format of numbers and plain marks. */
function stepsOf(format: string): number[] | undefined {
  const tokens = format.match(/'T'|([a-z])\1*|./gis) ?? [];
  const isNumber = (token = ''): boolean => /^[yMdHmsS]/.test(token);
  const steps = tokens.map((token, index) => {
    if (/^([-/.:,_ ]|'T')$/.test(token)) return token.charCodeAt(token.length >> 1);
    if (token === 'yyyy') return code.YEAR;
    if (token[0] === 'S') return code.FRACTION;
    if (/^[XxZ]/.test(token) && index === tokens.length - 1) return code.ZONE;
    if (!/^[MdHms]{1,2}$/.test(token)) return 0;
    return paddedStep(token[0]) - (isNumber(tokens[index - 1]) || isNumber(tokens[index + 1]) ? 0 : code.PADDED);
  });
  return steps.includes(0) || format !== format.trim() || steps.length > LONGEST_FORMAT ? undefined : steps;
}

function paddedStep(letter: string): number {
  return code.YEAR + PARTS.indexOf(letter) + code.PADDED;
}
