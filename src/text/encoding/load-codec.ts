import { canonicalName } from './canonical-name.js';
import type { Codec } from './codec.js';
import { UNICODE_CODECS } from './unicode-codecs.js';

const legacyCodecs = new Map<string, Codec>();

export function findUnicodeCodec(name: string): Codec | undefined {
  const canonical = canonicalName(name);
  // Without a byte order in the name, the input decides; little-endian stands in until it has been seen.
  return UNICODE_CODECS.find((codec) => [canonical, `${canonical}le`].includes(canonicalName(codec.name)));
}

export async function loadCodec(name: string): Promise<Codec> {
  const known = findUnicodeCodec(name) ?? legacyCodecs.get(name);
  if (known) return known;
  const codec = (await import('./legacy-codec.js')).createLegacyCodec(name);
  legacyCodecs.set(name, codec);
  return codec;
}
