import { startFakeProvider } from "../../test/fake-provider/fake-provider.ts";
import { FAKE_KEYS } from "./manifests.ts";
import type { Backstage } from "./stage.ts";

export async function startLocalProvider({ teardown }: Backstage): Promise<string> {
  const { baseUrl, stop } = await startFakeProvider({ keys: [...FAKE_KEYS] });
  teardown.add(stop);
  return baseUrl;
}
