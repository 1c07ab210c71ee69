/** Gives each choice of a stream its own state, made on first use. */
export function perChoice<T>(create: (index: number) => T): (index?: number) => T {
  const states: T[] = [];
  return (index = 0) => {
    states[index] ??= create(index);
    return states[index];
  };
}
