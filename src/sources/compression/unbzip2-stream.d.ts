declare module '@openpgp/unbzip2-stream/lib/bzip2.js' {
  type Bits = (count: number | null) => number;
  const bzip2: {
    /** Returns the size of a block, in units of 100,000 bytes. */
    header(bits: Bits): number;
    /** Decodes one block. Returns the stream's checksum so far, or `null` at its end. */
    decompress(
      bits: Bits,
      write: (byte: number) => void,
      work: Int32Array,
      size: number,
      checksum: number,
    ): number | null;
  };
  export default bzip2;
}
