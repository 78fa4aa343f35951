/** `replaceAll` keeps some tens of bytes for each match until it is done, which fills the heap where there are millions. */
const PIECE_LENGTH = 64 * 1024;

/** Doubles each quote, or halves each pair. */
export function replaceQuotes(text: string, quotes: string, replacement: string): string {
  if (text.length <= PIECE_LENGTH) return text.replaceAll(quotes, () => replacement);
  const pieces: string[] = [];
  for (let start = 0, end = 0; start < text.length; start = end) {
    end = start + PIECE_LENGTH;
    while (text[end - 1] === quotes[0]) end++;
    pieces.push(text.slice(start, end).split(quotes).join(replacement));
  }
  return pieces.join('');
}
