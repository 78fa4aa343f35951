declare module 'proxy-from-env' {
  /** Empty where the URL is not to be proxied. */
  export function getProxyForUrl(url: string | URL): string;
}
