import type { Shelf } from "../financial/kept.js";

export const NETWORK = "fais";
export const BASE = "/fais";

export const CLAIMS: Shelf = { network: NETWORK, base: BASE, type: "Claim" };
export const ELIGIBILITY: Shelf = { network: NETWORK, base: BASE, type: "CoverageEligibilityRequest" };
