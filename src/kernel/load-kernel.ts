import { messageOf } from '../errors/printable.js';
import { noteFallBack } from '../host/debug.js';
import { jsKernel } from './js-kernel.js';
import type { Kernel } from './kernel.js';
import { createWasmKernel } from './wasm-kernel.js';

let loaded: Kernel | undefined;

/** This thread's kernel: SIMD where it can be had. */
export function kernel(): Kernel {
  if (loaded) return loaded;
  try {
    loaded = createWasmKernel();
  } catch (thrown) {
    noteFallBack(`the kernel failed to load, so JavaScript scans the bytes: ${messageOf(thrown)}`);
    loaded = jsKernel;
  }
  return loaded;
}
