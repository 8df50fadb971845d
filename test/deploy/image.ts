import { execSync } from "node:child_process";
import { cpSync, mkdirSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { ROOT } from "../support/processes.js";
import { linkPackages, readProjectFile } from "./installed.js";

/**
 * Follows the Dockerfile with a folder under `parent` as each stage's root.
 * Returns the last stage: its root, its environment and its other instructions by name.
 */
export function buildImage(parent) {
  const lines = readProjectFile("Dockerfile")
    .replaceAll("\\\n", "")
    .match(/^[A-Z]+ .*/gm);
  let stage = { root: "", env: {}, WORKDIR: "/" };
  for (const line of lines) {
    const [instruction, ...words] = line.split(/ +/);
    const cwd = join(stage.root, stage.WORKDIR);
    if (instruction === "FROM") stage = { root: join(parent, words[2] ?? "image"), env: {}, WORKDIR: "/" };
    else if (instruction === "COPY") copy(words, cwd, parent);
    else if (instruction === "RUN") run(words.join(" "), cwd);
    else if (instruction === "ENV")
      Object.assign(stage.env, Object.fromEntries(words.map((word) => word.split("="))));
    else stage[instruction] = words.join(" ");
    mkdirSync(join(stage.root, stage.WORKDIR), { recursive: true });
  }
  return stage;
}

function copy(words, cwd, parent) {
  const stage = words[0].match(/^--from=(.*)/)?.[1];
  const target = words.at(-1);
  for (const source of words.slice(stage ? 1 : 0, -1)) {
    if (
      !stage &&
      !readProjectFile(".dockerignore")
        .split("\n")
        .includes(`!${source.split("/")[0]}`)
    )
      throw new Error(`.dockerignore keeps ${source} from the build.`);
    const from = stage ? join(parent, stage, source) : join(ROOT, source);
    cpSync(from, join(cwd, target, target.endsWith("/") ? basename(source) : ""), { recursive: true });
  }
}

function run(command, cwd) {
  if (command.startsWith("npm ci ")) {
    rmSync(join(cwd, "node_modules"), { recursive: true, force: true });
    linkPackages(cwd, command.match(/(?<=--omit=)\w+/g) ?? []);
  } else execSync(command, { cwd, encoding: "utf8" });
}
