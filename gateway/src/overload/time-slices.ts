/** Long work, as a generator that yields wherever it may be paused. A step should take well under a millisecond. */
export type Steps<T = void> = Generator<void, T, void>;

/** Called after each slice of unfinished work, with the time that it has had. Throws to end it. */
export type Check = (spentMs: number) => void;

interface Task {
  steps: Steps<unknown>;
  check: Check | undefined;
  spentMs: number;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** A request takes several turns of the event loop, and may wait for a slice in each. */
const SLICE_MS = 1;

// A process has one event loop, so these are the process's.
const queues = new Map<string, Task[]>();
const spentThisTurn = new Map<string, number>();
let isScheduled = false;

/**
 * Runs work on the event loop without holding it. It starts at once, unless its tenant has had a slice in this
 * turn. What is left continues in later turns, which go round the tenants, and then round a tenant's tasks.
 */
export function runInSlices<T>(tenant: string, steps: Steps<T>, check?: Check): T | Promise<T> {
  schedule();
  const spentMs = spentThisTurn.get(tenant) ?? 0;
  if (spentMs < SLICE_MS) {
    const startMs = performance.now();
    try {
      const result = advance(steps, startMs + SLICE_MS - spentMs);
      if (result.done) return result.value;
    } finally {
      spentThisTurn.set(tenant, spentMs + performance.now() - startMs);
    }
  }
  return new Promise<T>((resolve, reject) => {
    const queue = queues.get(tenant) ?? [];
    queue.push({ steps, check, spentMs: 0, resolve, reject });
    queues.set(tenant, queue);
  });
}

/** For work that is known to be short, or that has no event loop to share. */
export const runAtOnce = <T>(steps: Steps<T>): T => advance(steps, Number.POSITIVE_INFINITY).value as T;

function advance<T>(steps: Steps<T>, untilMs: number): IteratorResult<void, T> {
  let result = steps.next();
  while (!result.done && performance.now() < untilMs) result = steps.next();
  return result;
}

function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  setImmediate(takeTurn);
}

function takeTurn(): void {
  isScheduled = false;
  spentThisTurn.clear();
  const untilMs = performance.now() + SLICE_MS;
  for (const [tenant, queue] of queues) {
    const task = queue.shift();
    if (task && !resume(task, untilMs)) queue.push(task);
    // A Map keeps the order of insertion, so this sends the tenant to the back.
    queues.delete(tenant);
    if (queue.length > 0) queues.set(tenant, queue);
    if (performance.now() >= untilMs) break;
  }
  if (queues.size > 0) schedule();
}

/** True once the task is over. */
function resume(task: Task, untilMs: number): boolean {
  const startMs = performance.now();
  try {
    const result = advance(task.steps, untilMs);
    task.spentMs += performance.now() - startMs;
    if (result.done) task.resolve(result.value);
    else task.check?.(task.spentMs);
    return result.done === true;
  } catch (error) {
    task.reject(error);
    return true;
  }
}
