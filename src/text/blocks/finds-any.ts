/** Whether any of the patterns matches. A sticky one is tried at the start of the text. */
export function findsAny(patterns: readonly RegExp[], text: string): boolean {
  for (const pattern of patterns) {
    pattern.lastIndex = 0;
    if (pattern.test(text)) return true;
  }
  return false;
}
