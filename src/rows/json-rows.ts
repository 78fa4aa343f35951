import type { BigIntegers } from '../json/parse.js';
import type { Spelling } from '../json/spelled.js';
import type { RowKernel } from '../kernel/row-kernel.js';
import { ABSENT, UNSURE, WHOLE } from '../kernel/spans.js';
import type { Block } from '../text/blocks/block.js';
import type { JsonFields } from './json-fields.js';
import { LineRows } from './line-rows.js';

/** Lines of JSON that the kernel has checked. */
export class JsonRows extends LineRows {
  protected readonly ownColumns = undefined;

  constructor(
    block: Block,
    private readonly fields: JsonFields,
    chosen: Int32Array,
    kernel: RowKernel,
    override readonly bigIntegers: BigIntegers,
    protected readonly parse: (row: number, keepsSpelling: Spelling) => unknown,
  ) {
    super(block, fields.stride, chosen, kernel);
  }

  spanOfKey(name: string): number {
    return this.fields.keySpans.get(name) ?? -1;
  }

  protected ownSpanOf(name: string): number {
    return this.fields.dotted.get(name)?.pathSpan ?? this.spanOfKey(name);
  }

  protected scan(): number {
    const { kernel, fields, stride } = this;
    let count: number;
    do count = kernel.scanJson(this, fields);
    while (fields.learnRoutes(kernel));
    const { entries } = this;
    const end = count * stride;
    const copy = (entry: number, from: number, to: number): void => {
      entries[entry + to] = entries[entry + from];
      entries[entry + to + 1] = entries[entry + from + 1];
    };
    for (const { keySpan, pathSpan, routeSpan, routeCount } of fields.dotted.values()) {
      for (let entry = 0; entry < end; entry += stride)
        if (entries[entry + keySpan + 1] !== ABSENT) copy(entry, keySpan, pathSpan);
      for (let entry = 0; routeCount > 0 && entry < end; entry += stride) {
        if (entries[entry + pathSpan + 1] !== ABSENT || entries[entry + routeSpan + 1] === ABSENT) continue;
        // Routes share a span, which does not tell whether the row has taken more than one.
        if (routeCount > 1) entries[entry + WHOLE + 1] = UNSURE;
        else copy(entry, routeSpan, pathSpan);
      }
    }
    return count;
  }
}
