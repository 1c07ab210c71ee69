type Undo = () => unknown;

/** Collects what must be undone, and undoes it in reverse order. */
export class Teardown {
  readonly #steps: Undo[] = [];

  add(undo: Undo): void {
    this.#steps.push(undo);
  }

  /** Runs every step, even after one that fails. */
  readonly run = async (): Promise<void> => {
    const errors: unknown[] = [];
    for (const undo of this.#steps.splice(0).reverse()) {
      try {
        await undo();
      } catch (error) {
        errors.push(error);
      }
    }
    if (errors.length > 0) throw new AggregateError(errors, "Cleaning up failed.");
  };
}

/** Starts something of several parts. If one fails, those before it are stopped. */
export async function startParts<T>(
  start: (teardown: Teardown) => Promise<T>,
): Promise<T & { stop(): Promise<void> }> {
  const teardown = new Teardown();
  try {
    return { ...(await start(teardown)), stop: teardown.run };
  } catch (error) {
    await teardown.run().catch(console.error);
    throw error;
  }
}
