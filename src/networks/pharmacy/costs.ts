import type { ClaimItem, ClaimItemDetail } from "fhir/r4.js";
import { readMoney } from "../../fhir/money.js";
import { Refusal } from "../../fhir/refusal.js";
import { COST_CODES, codesOf } from "./mapping.js";

/** The parts of a price, in whole cents. A service's fee is its `professionalFeeCents`. */
export type Costs = Record<keyof typeof COST_CODES, number>;

export const COST_NAMES = Object.keys(COST_CODES) as (keyof Costs)[];

export const NO_COSTS: Readonly<Costs> = {
  drugCostCents: 0,
  upchargeCents: 0,
  professionalFeeCents: 0,
  compoundingChargeCents: 0,
  specialServiceFeeCents: 0,
};

export function totalOf(costs: Partial<Costs>): number {
  return COST_NAMES.reduce((total, name) => total + (costs[name] ?? 0), 0);
}

export function readCosts(item: ClaimItem, whole: keyof Costs, currency: string, path: string): Costs {
  const costs = { ...NO_COSTS };
  const add = (line: ClaimItemDetail, linePath: string, inherited?: keyof Costs) => {
    const name = costNameOf(line) ?? inherited;
    if (line.subDetail?.some((part) => part.net)) {
      // Its own net, if it has one, is the sum of these parts.
      if (line.net) readMoney(line.net, currency, `${linePath}.net`);
      for (const [at, part] of line.subDetail.entries()) add(part, `${linePath}.subDetail[${at}]`, name);
    } else if (name) {
      costs[name] += readMoney(line.net, currency, `${linePath}.net`);
    } else if (line.net && readMoney(line.net, currency, `${linePath}.net`) > 0) {
      const cure = `This amount is of no known cost. Code it as one of: ${Object.values(COST_CODES).flat().join(", ")}.`;
      throw Refusal.of("invalid-value", cure, `${linePath}.productOrService`);
    }
  };

  const isItemised = item.detail?.some(
    (line) => line.net || line.subDetail?.some((part) => part.net) || costNameOf(line),
  );
  if (!isItemised) return { ...costs, [whole]: readMoney(item.net, currency, `${path}.net`) };
  if (item.net) readMoney(item.net, currency, `${path}.net`);
  for (const [at, line] of (item.detail ?? []).entries()) add(line, `${path}.detail[${at}]`);
  return costs;
}

function costNameOf({ productOrService }: ClaimItemDetail): keyof Costs | undefined {
  const codes = codesOf(productOrService);
  return COST_NAMES.find((name) => COST_CODES[name].some((code) => codes.includes(code)));
}
