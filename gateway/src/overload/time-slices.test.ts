import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runInSlices } from "./time-slices.ts";

let nowMs = 0;
beforeEach(async () => {
  await new Promise(setImmediate);
  vi.spyOn(performance, "now").mockImplementation(() => nowMs);
});
afterEach(() => vi.restoreAllMocks());

function* work(name, steps, trail = []) {
  for (let step = 0; step < steps; step++) {
    nowMs += 1;
    trail.push(name);
    yield;
  }
  return name;
}

test("short work is done at once, until its tenant has had a slice in this turn", async () => {
  expect(runInSlices("a", work("short", 0))).toBe("short");
  const long = runInSlices("a", work("long", 2));
  const late = runInSlices("a", work("late", 0));
  expect(late).toBeInstanceOf(Promise);
  expect(runInSlices("b", work("other", 0))).toBe("other");
  expect(await Promise.all([long, late])).toEqual(["long", "late"]);
});

test("a tenant with many tasks gets no more turns than a tenant with one", async () => {
  const trail = [];
  const tasks = ["a", "a", "a", "b"].map((tenant) => runInSlices(tenant, work(tenant, 4, trail)));
  await Promise.all(tasks);
  expect(trail.join("")).toBe("abababab".padEnd(16, "a"));
});

test("a check ends its own task alone", async () => {
  const check = (spentMs) => {
    if (spentMs > 3) throw new Error("overdue");
  };
  const results = await Promise.allSettled([
    runInSlices("a", work("endless", Number.POSITIVE_INFINITY), check),
    runInSlices("a", work("brief", 2), check),
  ]);
  expect(results).toMatchObject([{ reason: { message: "overdue" } }, { value: "brief" }]);
});
