import { installNode } from './install-tool.js';

/** The path of a Node 24 binary. */
export function installNode24() {
  return installNode('24.24.0');
}
