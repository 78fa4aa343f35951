/** The name is hidden so that globs do not match it, and short so that it fits in any directory. */
export function temporaryName(): string {
  return `.seamline-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
}

/** Whether a path is a temporary file, or lies in a temporary directory. A run that was killed leaves them behind. */
export function isTemporary(path: string): boolean {
  return /(^|[\\/])\.seamline-\d+-[a-z\d]*\.tmp([\\/]|$)/.test(path);
}
