import pLimit from 'p-limit';
import { ignore } from '../chain/pending.js';
import type { Fetcher } from '../sources/http/fetcher.js';
import type { Found, FoundUrl } from '../sources/listing/list-inputs.js';
import type { Bytes } from '../sources/open-input.js';
import type { Bookmark } from './bookmark.js';
import type { ReadForward } from './first-bytes.js';
import type { Recogniser } from './recognise.js';

/** This is below the limit on requests, since each check may need a decompressor and its window. */
const MOST_AT_ONCE = 8;

/** Describes an object that matches its bookmark, or that will be checked while it is read. */
interface Match extends Partial<Pick<Bytes, 'size' | 'compression'>> {
  /** Whether nothing follows what has been read. */
  isFinished: boolean;
}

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
    return limit(async () => ({ input, bookmark, match: await checkUrl(input, bookmark, recogniser) }));
  });
  for (const check of checks) check.catch(ignore);
  try {
    yield* checks;
  } finally {
    limit.clearQueue();
  }
}

async function checkUrl(input: FoundUrl, bookmark: Bookmark, recogniser: Recogniser): Promise<Match | undefined> {
  if (bookmark.isCheckedInTurn) return { isFinished: false };
  const { tail, offset } = bookmark.reached;
  const check = async (read: ReadForward, bytes: Bytes): Promise<Match | undefined> => {
    if (!(await recogniser.holds(input, bookmark, read))) return undefined;
    const { store, size, compression, version } = bytes;
    const isAtEnd =
      tail.offset + tail.length === offset && (store ? size === offset : (await read(offset, 1)).length === 0);
    const isFinished = isAtEnd && !recogniser.failureOf(input);
    if (isFinished) {
      bookmark.noteOpened(bytes);
      bookmark.noteWhole(compression && size, version);
    }
    return { size, compression, isFinished };
  };
  return recogniser.use(input, check, undefined);
}
