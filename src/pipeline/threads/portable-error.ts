import { serialize } from 'node:v8';
import type { Fault } from '../../errors/fault.js';
import { messageOf } from '../../errors/printable.js';
import { type ErrorCode, SeamlineError } from '../../errors/seamline-error.js';

/** Anything thrown, in a form that cloning keeps whole. Cloning an Error itself drops `code` and its other fields. */
export type PortableError =
  | { kind: 'value'; value: unknown }
  | {
      kind: 'error';
      name: string;
      message: string;
      stack?: string;
      fields: Record<string, unknown>;
      cause?: PortableError;
    };

const MOST_CAUSES = 8;
const STANDARD_ERRORS = [TypeError, RangeError, SyntaxError, ReferenceError, URIError, EvalError];

export function packError(thrown: unknown, depth = 0): PortableError {
  if (!(thrown instanceof Error)) return { kind: 'value', value: isCloneable(thrown) ? thrown : messageOf(thrown) };
  const { name, message, stack } = thrown;
  const hidden = thrown instanceof SeamlineError ? { reason: thrown.reason, record: thrown.record } : {};
  const fields = Object.fromEntries(Object.entries({ ...thrown, ...hidden }).filter(([, value]) => isCloneable(value)));
  const cause = thrown.cause === undefined || depth === MOST_CAUSES ? undefined : packError(thrown.cause, depth + 1);
  return { kind: 'error', name, message, stack, fields, cause };
}

export function unpackError(packed: PortableError): unknown {
  if (packed.kind === 'value') return packed.value;
  const { name, message, stack, fields } = packed;
  const cause = packed.cause && { cause: unpackError(packed.cause) };
  if (name === 'SeamlineError')
    return new SeamlineError(fields.code as ErrorCode, fields.reason as string, { ...fields, ...cause });
  const error = new (STANDARD_ERRORS.find((type) => type.name === name) ?? Error)(message, cause);
  if (error.name !== name) error.name = name;
  return Object.assign(error, fields, { stack });
}

export function packFault(fault: Fault): Fault {
  if ('thrown' in fault) return { ...fault, thrown: packError(fault.thrown) };
  return { ...fault, cause: fault.cause === undefined ? undefined : packError(fault.cause) };
}

export function unpackFault(fault: Fault): Fault {
  if ('thrown' in fault) return { ...fault, thrown: unpackError(fault.thrown as PortableError) };
  return { ...fault, cause: fault.cause && unpackError(fault.cause as PortableError) };
}

function isCloneable(value: unknown): boolean {
  try {
    serialize(value);
    return true;
  } catch {
    return false;
  }
}
