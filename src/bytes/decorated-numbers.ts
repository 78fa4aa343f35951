const LONGEST = 60;
const CURRENCY = String.raw`(?:[A-Z]{0,2}\p{Sc}|[A-Z]{3}|kr\.?|zł|Kč|Fr\.|Rs\.?)`;
const DIGITS = String.raw`[.,]?\d[\d.,'’\s]*`;
const DECORATED = new RegExp(
  String.raw`^[-+−(]?(?<before>${CURRENCY})?\s*[-+−(]?(?<digits>${DIGITS})\)?\s*(?<after>%|${CURRENCY})?[-)]?$`,
  'u',
);

/** Advice for what a spreadsheet or a person has put around a number, with a function that reads it. */
export function explainDecorated(text: string, decimal: '.' | ','): string | undefined {
  if (text.length > LONGEST) return undefined;
  if (/^#{3,}$/.test(text)) return 'a spreadsheet shows that where a column is too narrow. Widen it, and export again';
  if (/^(="[\d.-]+"|'[\d.-]+)$/.test(text))
    return `it is marked as text for a spreadsheet. ${suggest(String.raw`Number(cell.replace(/[='\x22]/g, ''))`)}`;
  if (/^[－．０-９]+$/.test(text)) return `it has full-width digits. ${suggest("Number(cell.normalize('NFKC'))")}`;
  if (/^[+-]?(inf(inity)?|∞)$/i.test(text)) return `it is infinite. To read it as no value, set nulls: ['${text}']`;
  const { before, digits, after } = DECORATED.exec(text)?.groups ?? {};
  if (!digits) return undefined;
  const isBracketed = /\(.*\)/.test(text);
  const sign = before ?? after;
  const causes = [
    sign && `it has a ${sign === '%' ? 'percent' : 'currency'} sign`,
    isBracketed && 'it has brackets, which in accounts mean a negative',
    text.endsWith('-') && 'it has its minus at the end',
  ].filter(Boolean);
  if (causes.length === 0) return undefined;
  const mark = decimalMarkOf(digits.trim()) ?? decimal;
  const signs = sign ? `${sign.replace(/[$.]/g, '\\$&')}|` : '';
  // Other cells of the column may be negative or grouped where this one is not. Anything else in them is refused.
  const steps = [
    String.raw`.replace(/${signs}['’\s]|${mark === '.' ? ',' : '\\.'}(?=(\d\d,)*\d{3}(?!\d))/g, '')`,
    String.raw`.replace(/^[(−](.*?)\)?$|^(.*)-$/, '-$1$2')`,
    mark === ',' ? ".replace(',', '.')" : '',
  ];
  const reading = `Number(cell${steps.join('')})${sign === '%' ? ' / 100' : ''}`;
  return `${causes.join(', and ')}. ${suggest(reading)}, which takes the ${mark === '.' ? 'point' : 'comma'} for the decimal mark`;
}

/** What a column's function returns is not checked, so the one that is advised refuses what it cannot read. */
export function suggest(expression: string): string {
  const check = "if (Number.isNaN(Number(value))) throw new Error('Cannot read ' + cell);";
  return `Convert it with a function in columns, such as (cell) => { const value = ${expression}; ${check} return value; }`;
}

/** Gives `undefined` for a single mark before three digits, which may be a decimal mark or a thousands mark. */
function decimalMarkOf(digits: string): '.' | ',' | undefined {
  const marks = digits.match(/[.,]/g) as ('.' | ',')[] | null;
  const last = marks?.at(-1);
  if (!marks || !last) return undefined;
  if (marks.length > 1 && marks[0] === last) return last === '.' ? ',' : '.';
  return marks.length === 1 && /^[1-9]\d{0,2}[.,]\d{3}$/.test(digits) ? undefined : last;
}
