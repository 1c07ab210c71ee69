// Prints the path of each named program, after installing those that are missing.
import { Argument, program } from "commander";
import { TOOLS, type ToolName } from "./tool-list.ts";
import { findTools } from "./tools.ts";

program.addArgument(new Argument("<programs...>").choices(Object.keys(TOOLS))).parse();
const paths = await findTools(program.args as ToolName[]).catch((error) => program.error(error.message));
console.log(Object.values(paths).join("\n"));
