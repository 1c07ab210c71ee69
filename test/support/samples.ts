/** The series of one metric in Prometheus's text format, as `{ labels, value }`. */
export function samples(text: string, name: string) {
  return text.split("\n").flatMap((line) => {
    const [, found, labels = "", value] = /^(\w+)(?:\{(.*)\})? (\S+)$/.exec(line) ?? [];
    if (found !== name) return [];
    const pairs = [...labels.matchAll(/(\w+)="((?:[^"\\]|\\.)*)"/g)].map(([, label, held]) => [label, held]);
    return { labels: Object.fromEntries(pairs), value: Number(value) };
  });
}

/** The sum of a metric's series that have the given labels. */
export const sumOf = (text: string, name: string, wanted: Record<string, string> = {}) =>
  samples(text, name)
    .filter(({ labels }) => Object.entries(wanted).every(([label, value]) => labels[label] === value))
    .reduce((sum, { value }) => sum + value, 0);
