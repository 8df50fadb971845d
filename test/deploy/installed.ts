import { existsSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "../support/processes.js";

export const readProjectFile = (name) => readFileSync(join(ROOT, name), "utf8");

/** Stands in for an install, with no registry: links those of the checkout's packages that the flags keep. */
export function linkPackages(folder, omitted = []) {
  const { packages } = JSON.parse(readProjectFile("package-lock.json"));
  for (const [path, entry] of Object.entries(packages)) {
    const isTopLevel = path.lastIndexOf("node_modules/") === 0;
    if (!isTopLevel || omitted.some((kind) => entry[kind]) || !existsSync(join(ROOT, path))) continue;
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    symlinkSync(join(ROOT, path), join(folder, path));
  }
  symlinkSync(join(ROOT, "node_modules/.bin"), join(folder, "node_modules/.bin"));
}
