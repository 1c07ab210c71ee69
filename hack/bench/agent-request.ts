const sourceFile = (turn: number): string =>
  Array.from(
    { length: 12 },
    (_, line) =>
      `export function step${turn}_${line}(rows: Row[]): string {\n` +
      `\tconst path = "C:\\\\data\\\\run-${line}.csv";\n` +
      `\treturn rows.filter((row) => /^\\d+"/.test(row.id)).map((row) => \`\${path}: \${row.name}\`).join("\\n");\n` +
      "}\n",
  ).join("\n");

const tool = (name: string) => ({
  type: "function",
  function: {
    name,
    description: `Runs ${name} in the workspace. Paths are relative to its root, as in "src/index.ts".`,
    parameters: {
      type: "object",
      properties: { path: { type: "string" }, content: { type: "string" }, limit: { type: "integer" } },
      required: ["path"],
    },
  },
});

function exchange(turn: number): object[] {
  const id = `call_${turn}`;
  const call = { name: "read_file", arguments: JSON.stringify({ path: `src/step-${turn}.ts`, limit: 200 }) };
  return [
    {
      role: "assistant",
      content: `The test expects "café 🚂" but gets "caf?". I will read step ${turn} next.`,
      tool_calls: [{ id, type: "function", function: call }],
    },
    { role: "tool", tool_call_id: id, content: `// Größe prüfen → 大小\n${sourceFile(turn)}` },
  ];
}

/** A coding agent's request of about `bytes`: many turns of code and tool results, with escapes and non-ASCII. */
export function agentRequest(model: string, bytes: number): object {
  const last = { role: "user", content: "" };
  const messages: object[] = [
    { role: "system", content: "You are a coding agent. Make the tests pass." },
    last,
  ];
  // As in the SDKs' requests, top-level fields stand on both sides of the messages.
  const request = {
    messages,
    model,
    tools: ["read_file", "write_file", "search", "run"].map(tool),
    temperature: 0,
  };
  const size = (value: object): number => Buffer.byteLength(JSON.stringify(value));

  for (let turn = 0, used = size(request); used + size(exchange(turn)) < bytes; turn++) {
    messages.splice(-1, 0, ...exchange(turn));
    // The pair's brackets give way to one comma.
    used += size(exchange(turn)) - 1;
  }
  last.content = "".padEnd(bytes - size(request), "Go on. ");
  return request;
}
