import { destination, type Logger, pino, stdTimeFunctions } from "pino";

/** Past this, lines are dropped: a stalled log reader must not stop the gateway or fill its memory. */
const MAX_UNWRITTEN_BYTES = 16 * 1024 * 1024;

/** JSON lines on standard output. */
export function createLog(level: string): Logger {
  const output = destination({ sync: false, maxLength: MAX_UNWRITTEN_BYTES });
  const log = pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    output,
  );
  let dropped = 0;
  output.on("drop", () => dropped++);
  output.on("drain", () => {
    const lines = dropped;
    dropped = 0;
    if (lines > 0) log.error({ lines }, "log lines were dropped, because standard output was not being read");
  });
  return log;
}
