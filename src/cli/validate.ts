import type { Command } from "commander";

export interface ValidateOptions {
  profile?: string[];
  json?: boolean;
}

export function validateCommand(program: Command): void {
  program
    .command("validate")
    .description("check FHIR R4 resources, in JSON or XML")
    .argument("<files...>", "the resources")
    .option(
      "--profile <file>",
      "a profile to check against too, as a file or a canonical URL; a folder or package is only loaded (repeatable)",
      (profile: string, earlier: string[] = []) => [...earlier, profile],
    )
    .option("--json", "print an OperationOutcome for each file, on a line of its own")
    .addHelpText("after", "\nExits with 0 if every file is valid, 1 if one is not, 2 on misuse.")
    .action(async (files: string[], options: ValidateOptions) =>
      (await import("./run-validate.js")).runValidate(files, options),
    );
}
