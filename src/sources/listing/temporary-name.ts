/** Hidden, so that a glob does not match it, and short, so that it fits beside any name. */
export function temporaryName(): string {
  return `.seamline-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
}

/** Whether a path has such a name, or lies in a directory that has. A run that was killed leaves them behind. */
export function isTemporary(path: string): boolean {
  return /(^|[\\/])\.seamline-\d+-[a-z\d]*\.tmp([\\/]|$)/.test(path);
}
