export interface HttpLocator {
  kind: 'http';
  /** May hold secrets, so it is never shown or stored. */
  url: string;
  /** The URL without them. */
  name: string;
  headers: Record<string, string>;
  /** Set by the first answer; every later one must agree. */
  version?: HttpVersion;
  /** Where given, the only origins that may be asked, also by a redirect. */
  allowedOrigins?: readonly string[];
  /** How long a server may stay silent before the request is made again. */
  stallMs?: number;
}

export interface HttpVersion {
  etag: string | undefined;
  lastModified: string | undefined;
  size: number | undefined;
  contentEncoding: string | undefined;
}
