import { parentPort, workerData } from 'node:worker_threads';

export default function answer() {
  return 1;
}

if (workerData === 'bare') parentPort.postMessage(answer());
