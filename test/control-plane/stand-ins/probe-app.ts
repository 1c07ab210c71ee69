// In the signalbox command's place: a server that shows what the stand-in gave it.
import { readFileSync } from "node:fs";
import { createServer } from "node:http";

const [file = "", , host] = process.argv.slice(2);
createServer((_, response) => {
  response.end(JSON.stringify({ file: readFileSync(file, "utf8"), env: process.env }));
}).listen(8080, host);

process.once("SIGTERM", () => {
  console.log("terminated");
  process.exit(0);
});
