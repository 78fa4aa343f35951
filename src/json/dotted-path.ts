/** A key that holds one or more parts of a field's name, and the keys that can follow it. */
export interface PathStep {
  key: string;
  /** The longest first; empty where the name ends here. */
  next: readonly PathStep[];
}

/** Every way to read a name as keys, which may hold dots themselves. Returns the first keys, the longest first. */
export function listFirstSteps(name: string): readonly PathStep[] {
  const parts = name.split('.');
  const stepsFrom: PathStep[][] = Array.from({ length: parts.length + 1 }, () => []);
  for (let start = parts.length - 1; start >= 0; start--) {
    for (let end = parts.length; end > start; end--)
      stepsFrom[start].push({ key: intern(parts.slice(start, end).join('.')), next: stepsFrom[end] });
  }
  return stepsFrom[0];
}

/** V8 looks up a property much faster by a string that has been a key. */
function intern(text: string): string {
  return Object.keys({ [text]: true })[0];
}
