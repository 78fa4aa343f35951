import type { IncomingMessage } from 'node:http';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { HttpLocator, HttpVersion } from './locator.js';

/** What a response's headers say of the object, and of the part that its body holds. */
export interface Answer {
  version: HttpVersion;
  start: number;
  /** Unknown for a whole body of unstated length. */
  end: number | undefined;
}

export function describeAnswer(
  { statusCode, headers }: IncomingMessage,
  locator: HttpLocator,
  wantedStart: number,
): Answer {
  const encoding = headers['content-encoding']?.toLowerCase();
  const length = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  const version = {
    etag: headers.etag,
    lastModified: headers['last-modified'],
    size: length,
    contentEncoding: encoding === 'identity' ? undefined : encoding,
  };
  if (statusCode !== 206) return { version, start: 0, end: length };
  const [, first, last, size] = (/^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(headers['content-range'] ?? '') ?? []).map(
    Number,
  );
  // A server may send less than was asked for, but not another part.
  if (first !== wantedStart || last < first || last >= size || (length !== undefined && length !== last + 1 - first)) {
    const reason = `Asked for the bytes from ${wantedStart}, the server sent Content-Range "${headers['content-range'] ?? ''}".`;
    throw new SeamlineError('ERR_CORRUPT_INPUT', `${reason} Check the server or proxy.`, {
      file: locator.name,
      offset: wantedStart,
    });
  }
  return { version: { ...version, size: Number.isNaN(size) ? undefined : size }, start: first, end: last + 1 };
}

/** An ETag decides where there is one; copies of an object may differ in their dates. */
export function isSameVersion(pinned: HttpVersion, seen: HttpVersion): boolean {
  const differ = (field: keyof HttpVersion): boolean =>
    pinned[field] !== undefined && seen[field] !== undefined && pinned[field] !== seen[field];
  const hasEtags = pinned.etag !== undefined && seen.etag !== undefined;
  return (
    !differ('size') && pinned.contentEncoding === seen.contentEncoding && !differ(hasEtags ? 'etag' : 'lastModified')
  );
}

export function objectChanged(locator: HttpLocator, offset: number): SeamlineError {
  const reason = 'The object was replaced or removed while it was read. Run again, or name a fixed version of it.';
  return new SeamlineError('ERR_INPUT_CHANGED', reason, { file: locator.name, offset });
}
