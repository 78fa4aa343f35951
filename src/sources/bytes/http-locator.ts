export interface HttpLocator {
  kind: 'http';
  /** May hold secrets, so it is never shown or stored. */
  url: string;
  /** The URL without its query and credentials, which is safe to show. */
  name: string;
  headers: Record<string, string>;
  /** The first response sets this, and every later one must agree with it. */
  version?: HttpVersion;
  /** Set where the first request was redirected. */
  route?: HttpRoute;
  /** Where given, the only origins that may be asked, also by a redirect. */
  allowedOrigins?: readonly string[];
  /** How long an answer may take to begin. */
  requestTimeoutMs?: number;
  /** How long a body may stay silent before the rest is asked for again. */
  stallMs?: number;
  /**
   * Reads through the run that opened the object, under its budget. A range that is sent elsewhere does not have it.
   */
  readAhead?: (start: number, end: number, signal: AbortSignal) => AsyncGenerator<Buffer>;
}

export interface HttpVersion {
  etag: string | undefined;
  lastModified: string | undefined;
  size: number | undefined;
  contentEncoding: string | undefined;
}

/** Where redirects led. */
export interface HttpRoute {
  /** The last URL, which may hold secrets too. */
  url: string;
  /** The origin of every URL that the redirects passed through. */
  origins: string[];
}
