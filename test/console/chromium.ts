import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";

const NAMES = ["chromium", "chromium-browser", "google-chrome"];

const executablePath = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => NAMES.map((name) => join(folder, name)))
  .find((path) => existsSync(path));

export const hasChromium = executablePath !== undefined;

if (!hasChromium) {
  if (process.env.CI === "true")
    throw new Error("There is no Chromium on PATH. CI must test the console in one.");
  console.warn("There is no Chromium on PATH.\nSKIPPED: the tests of the console in a browser.");
}

export const launchChromium = () => chromium.launch({ executablePath });
