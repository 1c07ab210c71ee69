import { GatewayError } from "../errors.ts";
import type { Exchange } from "./exchange.ts";

/** How long a client may take over its body. */
export const BODY_TIMEOUT_MS = 120_000;

const tooLarge = (limit: number): GatewayError =>
  new GatewayError(
    "request_too_large",
    `The request's body is over the limit of ${limit} bytes. Send less, or have the gateway's maxBodyBytes raised.`,
  );

const tooSlow = (): GatewayError =>
  new GatewayError(
    "request_timeout",
    `The request's body did not arrive within ${BODY_TIMEOUT_MS / 1000} s.`,
    {
      headers: { connection: "close" },
    },
  );

export function readBody(exchange: Exchange): Promise<Buffer> {
  const { request, runtime } = exchange;
  const { maxBodyBytes, clock } = runtime;
  const encoding = request.headers["content-encoding"];
  if (encoding && encoding !== "identity") {
    throw new GatewayError(
      "unsupported_media_type",
      "The gateway takes no compressed requests. Remove content-encoding.",
    );
  }
  if (Number(request.headers["content-length"]) > maxBodyBytes) throw tooLarge(maxBodyBytes);

  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const cancelTimer = clock.after(BODY_TIMEOUT_MS, () => fail(tooSlow()));
    function stop(): void {
      cancelTimer();
      // The listeners would keep the body in memory for as long as the answer streams.
      request.off("data", take).off("end", finish);
    }
    function fail(error: Error): void {
      stop();
      chunks.length = 0;
      reject(error);
    }
    function take(chunk: Buffer): void {
      size += chunk.length;
      if (size > maxBodyBytes) fail(tooLarge(maxBodyBytes));
      else chunks.push(chunk);
    }
    function finish(): void {
      stop();
      resolve(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks, size));
    }
    request.on("data", take).on("end", finish);
    exchange.onInterrupt(fail);
  });
}
