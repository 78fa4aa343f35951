import type { IncomingMessage } from 'node:http';
import { SeamlineError } from '../../errors/seamline-error.js';
import type { HttpLocator, HttpVersion } from '../bytes/http-locator.js';

/** What a response's headers say of the object, and of the part that its body holds. */
export interface Answer {
  version: HttpVersion;
  start: number;
  /** This is unknown if the response holds the whole object and does not state its length. */
  end: number | undefined;
  /** Whether it is stated to be a part, rather than the whole object. */
  isPart: boolean;
}

export function describeAnswer(
  { statusCode, headers }: IncomingMessage,
  locator: HttpLocator,
  wantedStart: number,
): Answer {
  const codings = headers['content-encoding']?.toLowerCase().match(/[^\s,]+/g) ?? [];
  const length = headers['content-length'] === undefined ? undefined : Number(headers['content-length']);
  const version = {
    etag: headers.etag,
    lastModified: headers['last-modified'],
    size: length,
    contentEncoding: codings.filter((coding) => coding !== 'identity').join(',') || undefined,
  };
  const [, first, last, size] = (/^bytes (\d+)-(\d+)\/(\d+|\*)$/i.exec(headers['content-range'] ?? '') ?? []).map(
    Number,
  );
  // Some servers send a part under the status 200. Taken for the whole, it would lose the rest.
  const isMislabelled =
    (first > 0 || last + 1 !== size) && last >= first && (length ?? last + 1 - first) === last + 1 - first;
  if (statusCode !== 206 && !isMislabelled) return { version, start: 0, end: length, isPart: false };
  // A server may send less than was asked for, but not another part.
  if (first !== wantedStart || last < first || last >= size || (length !== undefined && length !== last + 1 - first)) {
    throw wrongAnswer(locator, wantedStart, `Content-Range "${headers['content-range'] ?? ''}"`);
  }
  return {
    version: { ...version, size: Number.isNaN(size) ? undefined : size },
    start: first,
    end: last + 1,
    isPart: true,
  };
}

/** Versions are compared by ETag if there is one, since copies of one object may have different dates. */
export function isSameVersion(pinned: HttpVersion, { version: seen, isPart }: Answer): boolean {
  // A whole body that has lost the validators is something else, such as a proxy's error page.
  if (!isPart && (pinned.etag ?? pinned.lastModified) && !(seen.etag ?? seen.lastModified)) return false;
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

export function wrongAnswer(locator: HttpLocator, offset: number, sent: string): SeamlineError {
  const reason = `Asked for the bytes from ${offset}, the server sent ${sent}. Check the server or proxy.`;
  return new SeamlineError('ERR_CORRUPT_INPUT', reason, { file: locator.name, offset });
}

/** The object's size, as an answer of 416 may give it. */
export function statedSize({ headers }: IncomingMessage): number | undefined {
  const digits = /^bytes \*\/(\d+)$/i.exec(headers['content-range'] ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}
