import { messageOf } from '../errors/printable.js';

// Before Redis 7, the refusal of a script's command stands after a dash, inside an ERR.
const PASSING = /(^|[ :]-)(READONLY|UNBLOCKED|LOADING|MASTERDOWN|NOREPLICAS|BUSY|TRYAGAIN) |^ERR max number of clients/;
const FULL = /(^|[ :]-)(OOM|MISCONF) /;
const LOGIN = /^(NOAUTH|WRONGPASS|ERR invalid password)/;
const PERMISSION = /^NOPERM|user executing the script|ACL failure/;
const CLUSTER = /^(MOVED|ASK|CROSSSLOT|CLUSTERDOWN) |in cluster mode/;
const DATABASE = /^ERR DB index/;
const FOREIGN_KEY = /(^|[ :]-)WRONGTYPE /;

/** Refusals that last until someone changes a setting. */
const LASTING: [RegExp, string][] = [
  [LOGIN, 'Check the user name and the password.'],
  [PERMISSION, 'Allow its user the commands of BullMQ, and the keys bull:* and seamline:* after any keyPrefix.'],
  [CLUSTER, 'Redis Cluster is not supported. Use one server, or sentinels.'],
  [DATABASE, 'Name a database that it has.'],
  [FOREIGN_KEY, 'Give seamline a queue of its own.'],
];

/** Whether Redis has refused a command for now, as in a failover or while it starts. */
export function isPassing(thrown: unknown): boolean {
  return PASSING.test(messageOf(thrown));
}

/** Whether Redis takes no writes for want of memory or disk. */
export function isFull(thrown: unknown): boolean {
  return FULL.test(messageOf(thrown));
}

export function isLoginFailure(thrown: unknown): boolean {
  return LOGIN.test(messageOf(thrown));
}

export function isLasting(thrown: unknown): boolean {
  return LASTING.some(([pattern]) => pattern.test(messageOf(thrown)));
}

export function remedyFor(thrown: unknown): string {
  if (isFull(thrown)) return 'Give it more memory or disk, or free some.';
  return LASTING.find(([pattern]) => pattern.test(messageOf(thrown)))?.[1] ?? 'Check it, and run again.';
}

/** A copy that is safe to log. The client's own error carries its command or URL, and so passwords and params. */
export function withoutSecrets(thrown: unknown): Error {
  const { name = 'Error', code } = (thrown ?? {}) as NodeJS.ErrnoException;
  // A failure to reach each address of a name has a code, and no message.
  const message = messageOf(thrown).replace(/,? with args beginning with.*| script: \w+, on @.*/s, '') || code;
  return Object.assign(new Error(message), { name }, code && { code });
}
