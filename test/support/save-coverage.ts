// Vitest ends its processes with a signal, so they never write their coverage by themselves.
import { takeCoverage } from 'node:v8';
import { afterAll } from 'vitest';

afterAll(() => takeCoverage());
