import { listFirstSteps, type PathStep } from '../json/dotted-path.js';
import { type JsonPaths, type RowKernel, strideFor } from '../kernel/row-kernel.js';
import { FIRST_FIELD } from '../kernel/spans.js';

/** A name with dots. It means the row's own key, or else the path of its parts, or else a route. */
interface DottedName {
  keySpan: number;
  pathSpan: number;
  /** A route is a path with a dot inside some key. There can be too many to want all, so each is added once it is met. */
  routeSpan: number;
  routeCount: number;
  /** The starts of the routes that no line has taken yet, each up to its last key with a dot. */
  unmet: { keys: string[]; next: readonly PathStep[] }[];
}

/** The paths that the kernel is to find for some fields, and where their spans then are. */
export class JsonFields implements JsonPaths {
  id: string;
  readonly paths: { keys: string[]; span: number }[] = [];
  readonly stride: number;
  readonly keySpans = new Map<string, number>();
  readonly dotted = new Map<string, DottedName>();

  constructor(names: readonly string[], spare = 0) {
    let spanCount = 0;
    const newSpan = (): number => FIRST_FIELD + spanCount++ * 2;
    // Half a character has no bytes to be found by.
    for (const name of new Set(names.filter((given) => given.isWellFormed()))) {
      const keySpan = newSpan();
      this.keySpans.set(name, keySpan);
      this.paths.push({ keys: [name], span: keySpan });
      const steps = listFirstSteps(name).slice(1);
      if (steps.length === 0) continue;
      const pathSpan = newSpan();
      const dotted = { keySpan, pathSpan, routeSpan: steps.length > 1 ? newSpan() : -1, routeCount: 0, unmet: [] };
      this.dotted.set(name, dotted);
      this.addPath(dotted, [], steps, pathSpan);
    }
    this.id = JSON.stringify(this.paths);
    this.stride = strideFor(spanCount + spare);
  }

  /** Adds the routes that the last scan has met. Returns whether there were any, so that it has to be done again. */
  learnRoutes(kernel: RowKernel): boolean {
    const { length } = this.paths;
    for (const name of this.dotted.values()) {
      for (const route of name.unmet.splice(0)) {
        if (kernel.hasMet(route.keys)) {
          name.routeCount++;
          this.addPath(name, route.keys, route.next, name.routeSpan);
        } else name.unmet.push(route);
      }
    }
    if (this.paths.length === length) return false;
    this.id = JSON.stringify(this.paths);
    return true;
  }

  /** Goes on from `start` by one part at a time, and notes each route that branches off. */
  private addPath({ unmet }: DottedName, start: string[], firstSteps: readonly PathStep[], span: number): void {
    const keys = [...start];
    for (let steps = firstSteps; steps.length > 0; steps = steps[steps.length - 1].next) {
      for (const { key, next } of steps.slice(0, -1)) unmet.push({ keys: [...keys, key], next });
      keys.push(steps[steps.length - 1].key);
    }
    this.paths.push({ keys, span });
  }
}
