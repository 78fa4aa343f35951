import pLimit from 'p-limit';
import { ignore } from '../chain/pending.js';
import type { Fetcher } from '../sources/http/fetcher.js';
import type { Found, FoundUrl } from '../sources/listing/list-inputs.js';
import type { Bookmark } from './bookmark.js';
import type { Match, Recogniser } from './recognise.js';

/** Fewer than are fetched at once, since each may need a decompressor and its window. */
const MOST_AT_ONCE = 8;

/** Compares the URLs that have a bookmark with it, several at a time, and gives the results in the order of the inputs. */
export async function* checkUrls(
  inputs: readonly Found[],
  bookmarks: readonly Bookmark[],
  recogniser: Recogniser,
  fetcher: Fetcher | undefined,
): AsyncGenerator<{ input: FoundUrl; bookmark: Bookmark; match: Match | undefined }> {
  if (!fetcher) return;
  const byPath = new Map(bookmarks.filter(({ hasStarted }) => hasStarted).map((each) => [each.path, each]));
  const urls = inputs.filter((input): input is FoundUrl => input.kind === 'url' && byPath.has(input.name));
  const limit = pLimit(Math.min(MOST_AT_ONCE, await fetcher.countOpenable(urls)));
  const checks = urls.map((input) => {
    const bookmark = byPath.get(input.name) as Bookmark;
    return limit(async () => ({ input, bookmark, match: await recogniser.compare(input, bookmark) }));
  });
  for (const check of checks) check.catch(ignore);
  try {
    yield* checks;
  } finally {
    limit.clearQueue();
  }
}
