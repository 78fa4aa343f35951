export interface HttpLocator {
  kind: 'http';
  /** May hold secrets, so it is never shown or stored. */
  url: string;
  /** The URL without them. */
  name: string;
  headers: Record<string, string>;
  /** Set by the first answer; every later one must agree. */
  version?: HttpVersion;
  /** Set where the first request was redirected. */
  route?: HttpRoute;
  /** Where given, the only origins that may be asked, also by a redirect. */
  allowedOrigins?: readonly string[];
  /** How long an answer may take to begin. */
  requestTimeoutMs?: number;
  /** How long a body may stay silent before the rest is asked for again. */
  stallMs?: number;
  /** Reads through the run that opened the object, under its budget. It is left behind when a range is sent away. */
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
  /** That of every hop. */
  origins: string[];
}
