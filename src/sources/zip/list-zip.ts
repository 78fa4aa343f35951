import { isUtf8 } from 'node:buffer';
import yauzl from 'yauzl';
import { Refusal } from '../../errors/fault.js';
import type { Store } from '../bytes/store.js';
import { type Entry, readDirectory } from './directory.js';
import { readMember } from './read-member.js';

/** One file in a zip. */
export interface ZipMember {
  /** Several members may have the same path, and a path may lead out of the archive. */
  path: string;
  read(archive: Store, signal: AbortSignal): AsyncIterable<Buffer>;
}

const UNIX = 3;
const SYMBOLIC_LINK = 0o12;
const UTF8_FLAG = 0x800;
const HIDDEN = /(^|[/\\])(__MACOSX[/\\]|\.(?!\.?([/\\]|$)))/;
const DOCUMENT_PART = /^(\[Content_Types\]\.xml|META-INF\/manifest\.xml|Index\/Document\.iwa)$/;
/** The characters whose later bytes can look like ASCII: in Shift_JIS; in GBK, Big5 and Johab; and in ISO-2022-JP. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: ISO-2022-JP shifts with ESC.
const WIDE_CHARACTERS = [/[\x81-\x9f\xe0-\xfc][\x40-\xfc]/g, /[\x81-\xfe][\x30-\xfe]/g, /\x1b\$[@B][^\x1b]*/g];

/** The files of an archive in its order, without folders, symbolic links and hidden files. */
export async function listZip(store: Store): Promise<ZipMember[]> {
  const members: ZipMember[] = [];
  for await (const entry of readDirectory(store)) {
    const name = decodeName(entry);
    // Some tools for Windows write a backslash between folders.
    let path = name.replaceAll('\\', '/');
    if (DOCUMENT_PART.test(path))
      throw new Refusal(
        'ERR_CORRUPT_INPUT',
        'This is an xlsx workbook or another office document, not text. Open it, and save the sheet as CSV.',
      );
    if (isFolder(path, entry) || isSymbolicLink(entry)) continue;
    if (HIDDEN.test(path)) {
      if (isHiddenInEveryCodePage(entry)) continue;
      path = name.replace(/\\(?=\.)/g, '%5C').replaceAll('\\', '/');
    }
    members.push({ path, read: (archive, signal) => readMember(entry, archive, signal) });
  }
  return members;
}

/** Many tools write UTF-8 without setting the flag for it. Any other name is shown in code page 437, zip's default. */
function decodeName({ flags, rawName, extraFields }: Entry): string {
  return yauzl.getFileNameLowLevel(flags | (isUtf8(rawName) ? UTF8_FLAG : 0), rawName, extraFields, true);
}

/** An entry that has content is a file, however its name ends. */
function isFolder(path: string, { size, storedSize }: Entry): boolean {
  return path.endsWith('/') && (size === 0 || storedSize === 0);
}

function isSymbolicLink({ system, attributes }: Entry): boolean {
  return system === UNIX && attributes >>> 28 === SYMBOLIC_LINK;
}

/** A zip does not say which code page a name is in, and what looks like a backslash may be half of a character. */
function isHiddenInEveryCodePage({ flags, rawName }: Entry): boolean {
  const bytes = rawName.toString('latin1');
  if ((flags & UTF8_FLAG && isUtf8(rawName)) || !HIDDEN.test(bytes)) return true;
  return WIDE_CHARACTERS.every((wide) => HIDDEN.test(bytes.replace(wide, '?')));
}
