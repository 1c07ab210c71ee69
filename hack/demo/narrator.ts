export interface Narrator {
  heading(text: string): void;
  note(text: string): void;
  command(text: string): void;
  answer(text: string): void;
}

export function narratorOf(print: (line: string) => void): Narrator {
  return {
    heading: (text) => print(`\n== ${text}`),
    note: (text) => print(text.replace(/^/gm, "# ")),
    command: (text) => print(`\n$ ${text}`),
    answer: (text) => void (text && print(text.trimEnd())),
  };
}
