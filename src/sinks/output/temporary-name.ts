/** Hidden, so that a glob does not match it, and short, so that it fits beside any name. */
export function temporaryName(): string {
  return `.seamline-${process.pid}-${Math.random().toString(36).slice(2)}.tmp`;
}
