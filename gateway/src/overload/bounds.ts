import { totalmem } from "node:os";
import { getHeapStatistics } from "node:v8";

/** How much one process takes on at a time. */
export interface Bounds {
  maxRequests: number;
  maxBufferedBytes: number;
}

/** The chart gives the heap this much of the memory limit. */
const HEAP_SHARE = 0.6;
/** An open stream to a TLS provider takes some 120 KB, and 180 KB if its client uses TLS too. */
const REQUESTS_PER_MEBIBYTE = { plain: 6, tls: 4 };
/** The rest is for the program, its connections, and garbage that awaits collection. */
const BUFFERED_SHARE = 0.4;

export const boundsFor = (memoryBytes: number, clients: "plain" | "tls"): Bounds => ({
  maxRequests: Math.floor((memoryBytes / 2 ** 20) * REQUESTS_PER_MEBIBYTE[clients]),
  maxBufferedBytes: Math.floor(memoryBytes * BUFFERED_SHARE),
});

/** The container's limit, unless the machine or the heap's limit allows less. */
export const memoryLimit = (): number =>
  Math.min(
    process.constrainedMemory() || totalmem(),
    totalmem(),
    getHeapStatistics().heap_size_limit / HEAP_SHARE,
  );
