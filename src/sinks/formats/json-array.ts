import type { Serialization } from './format.js';

/** Makes one array of lines that each end in a comma. The last comma is held back until more follows. */
export class JsonArray {
  private isEmpty = true;

  constructor(private readonly lineEnd: string) {}

  static for({ format, lineEnd }: Serialization): JsonArray | undefined {
    return format === 'json' ? new JsonArray(lineEnd) : undefined;
  }

  add(lines: Buffer): Buffer[] {
    if (lines.length === 0) return [];
    const lead = Buffer.from((this.isEmpty ? '[' : ',') + this.lineEnd);
    this.isEmpty = false;
    return [lead, lines.subarray(0, -1 - this.lineEnd.length)];
  }

  close(): Buffer {
    return Buffer.from(`${this.isEmpty ? '[' : this.lineEnd}]${this.lineEnd}`);
  }
}
