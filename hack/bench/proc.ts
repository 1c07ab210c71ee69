import { readFileSync } from "node:fs";

/** /proc counts in USER_HZ, which is 100 on every platform that Node.js supports. */
const MICROSECONDS_PER_TICK = 10_000;

/** User and system time of all the process's threads. */
export function cpuMicroseconds(pid: number): number {
  const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
  const [user, system] = stat
    .slice(stat.lastIndexOf(")") + 2)
    .split(" ")
    .slice(11, 13);
  return (Number(user) + Number(system)) * MICROSECONDS_PER_TICK;
}

function statusField(pid: number, name: string): string {
  const value = new RegExp(`^${name}:\\s*(\\S+)`, "m").exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  if (value === undefined) throw new Error(`/proc/${pid}/status has no ${name}.`);
  return value;
}

export const residentMebibytes = (pid: number): number => Number(statusField(pid, "VmRSS")) / 1024;
export const peakResidentMebibytes = (pid: number): number => Number(statusField(pid, "VmHWM")) / 1024;

export const allowedCpus = (): number[] =>
  statusField(process.pid, "Cpus_allowed_list")
    .split(",")
    .flatMap((range) => {
      const [first = 0, last = first] = range.split("-").map(Number);
      return Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
    });

/** How long the main thread has been ready to run with no processor free. */
export const waitedMs = (pid: number): number =>
  Number(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, "utf8").split(" ")[1]) / 1e6;
