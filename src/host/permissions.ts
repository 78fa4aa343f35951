interface DenoRuntime {
  permissions: { querySync(permission: object): { state: string } };
}

/** Deno stops to ask before it lets a program look. Everywhere else this is true. */
export function isGranted(permission: { name: string; [detail: string]: string }): boolean {
  const { Deno: deno } = globalThis as { Deno?: DenoRuntime };
  return !deno || deno.permissions.querySync(permission).state === 'granted';
}

/** A variable that may not be read counts as unset. */
export function readEnvironment(variable: string): string | undefined {
  return isGranted({ name: 'env', variable }) ? process.env[variable] : undefined;
}
