import { Writable } from 'node:stream';
import { StringDecoder } from 'node:string_decoder';
import { printable } from '../../errors/printable.js';

/** Stands before a terminal, and shows control characters where it would obey them. */
export function escapeForTerminal(terminal: Writable): Writable {
  const decoder = new StringDecoder();
  return new Writable({
    write: (chunk, _, done) => terminal.write(escapeControls(decoder.write(chunk)), done),
  });
}

export function escapeControls(text: string): string {
  return text.replace(/[^\t\n]+/g, printable);
}
