import { useState } from "preact/hooks";
import { messageOf } from "./api.ts";

/** What a button starts: whether it is under way, and why it failed. */
export function useAction() {
  const [{ isBusy, error }, setState] = useState<{ isBusy: boolean; error?: string }>({ isBusy: false });

  async function run(work: () => Promise<unknown>): Promise<void> {
    setState({ isBusy: true });
    try {
      await work();
      setState({ isBusy: false });
    } catch (thrown) {
      setState({ isBusy: false, error: messageOf(thrown) });
    }
  }

  return { isBusy, error, run };
}
