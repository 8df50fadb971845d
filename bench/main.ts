import { parseArgs } from "node:util";
import { CONTENDERS, inRounds, printRounds } from "./compare.js";
import * as endurance from "./endurance.js";
import { openStage } from "./stage.js";

const options = {
  rounds: { type: "string", default: "3" },
  seconds: { type: "string", default: "8" },
  only: { type: "string" },
} as const;
const { values, positionals } = parseArgs({ options, allowPositionals: true });

async function compare(stage, { rounds, seconds }) {
  const chosen = Object.entries(CONTENDERS).filter(
    ([name]) => values.only?.split(",").includes(name) ?? true,
  );
  printRounds(await inRounds(stage, Object.fromEntries(chosen), rounds, seconds));
}

const scenarios = { compare, ...endurance };
const names = positionals.length > 0 ? positionals : ["compare"];
if (names.some((name) => !(name in scenarios)))
  throw new Error(`The scenarios are: ${Object.keys(scenarios).join(", ")}`);

for (const name of names) {
  const stage = await openStage();
  try {
    await scenarios[name](stage, { rounds: Number(values.rounds), seconds: Number(values.seconds) });
  } finally {
    await stage.close();
  }
}
