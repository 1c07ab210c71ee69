#!/usr/bin/env node
import { Command } from "commander";
import packageJson from "../../../package.json" with { type: "json" };
import { addCommands } from "./commands.ts";
import { addOperatorCommand } from "./operator.ts";

const program = new Command("signalbox")
  .description(packageJson.description)
  .version(packageJson.version)
  .showHelpAfterError("Add --help to see the commands and options.");

addCommands(program);
addOperatorCommand(program);

try {
  await program.parseAsync();
} catch (error) {
  // The language's own error types mean a bug of ours, which a stack helps to report.
  const isBug = error instanceof TypeError || error instanceof ReferenceError;
  if (isBug || !(error instanceof Error)) throw error;
  program.showHelpAfterError(false).error(`error: ${error.message}`);
}
