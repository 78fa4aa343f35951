import { jsKernel } from './js-kernel.js';
import type { Kernel } from './kernel.js';
import { createWasmKernel } from './wasm-kernel.js';

let loaded: Kernel | undefined;

/** This thread's kernel: SIMD where it can be had. */
export function kernel(): Kernel {
  if (loaded) return loaded;
  try {
    loaded = createWasmKernel();
  } catch {
    loaded = jsKernel;
  }
  return loaded;
}
