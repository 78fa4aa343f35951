import type { Fault, Place } from '../../errors/fault.js';
import { type PackedValues, packValues, unpackValues, type ValueCoding } from './pack-values.js';
import { type PortableError, packError, unpackError } from './portable-error.js';

/** A fault without its record and without what was thrown, which JSON cannot hold. */
export type FaultHeading = object & { place?: Omit<Place, 'record'> & { length: number }; holds?: 'thrown' | 'cause' };

/** The first part is the bad records, one after another. */
export function packFaults(faults: readonly Fault[]): PackedValues & { headings: FaultHeading[] } {
  const records: Buffer[] = [];
  const errors: PortableError[] = [];
  const headings = faults.map((fault): FaultHeading => {
    if ('skipped' in fault) return fault;
    if ('thrown' in fault) {
      errors.push(packError(fault.thrown));
      return { isFatal: true, holds: 'thrown' } as FaultHeading;
    }
    const { code, reason, cause, place, isFatal } = fault;
    if (cause !== undefined) errors.push(packError(cause));
    if (place) records.push(place.record);
    const where = place && { offset: place.offset, linesIntoRange: place.linesIntoRange, length: place.record.length };
    return { code, reason, isFatal, place: where, holds: cause === undefined ? undefined : 'cause' } as FaultHeading;
  });
  const { coding, parts } = packValues(errors, { hasUserCode: true });
  return { headings, coding, parts: [Buffer.concat(records), ...parts] };
}

export function unpackFaults(headings: FaultHeading[], coding: ValueCoding, [records, ...parts]: Buffer[]): Fault[] {
  const errors = (unpackValues(coding, parts) as PortableError[]).reverse();
  let end = 0;
  return headings.map((heading) => {
    const { place, holds } = heading;
    const fault = heading as Record<string, unknown>;
    if (holds) fault[holds] = unpackError(errors.pop() as PortableError);
    if (place) {
      end += place.length;
      // A copy, since an error that is kept would pin the whole packet.
      const record = Buffer.from(records.subarray(end - place.length, end));
      fault.place = { offset: place.offset, linesIntoRange: place.linesIntoRange, record };
    }
    return heading as Fault;
  });
}
