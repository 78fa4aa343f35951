/**
 * For the `catch` of a call on an open file that Node's permission model refuses whatever has been granted: `sync`,
 * `datasync`, `chmod`, `chown` and `utimes`. The bytes are written all the same.
 */
export function ignoreDenial(thrown: NodeJS.ErrnoException): void {
  if (thrown?.code !== 'ERR_ACCESS_DENIED') throw thrown;
}
