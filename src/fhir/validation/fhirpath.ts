import { createRequire } from "node:module";
import type { Model, UserInvocationTable } from "fhirpath";
import type { Scope } from "./element.js";

export type Predicate = (value: unknown, scope: Pick<Scope, "resource" | "container">) => boolean;

// Loading the engine takes a tenth of a second, and most messages never need it.
const require = createRequire(import.meta.url);

/** The engine compares primitives pair by pair, which takes quadratic time. */
const LINEAR_FUNCTIONS: UserInvocationTable = {
  isDistinct: { arity: { 0: [] }, fn: (items: unknown[]) => [setOf(items).size === items.length] },
  subsetOf: {
    arity: { 1: ["AnyAtRoot"] },
    fn(items: unknown[], others: unknown[]) {
      const all = setOf(others);
      return [[...setOf(items)].every((item) => all.has(item))];
    },
  },
};

function setOf(items: unknown[]): Set<string> {
  return new Set(items.map((item) => JSON.stringify(item)));
}

/**
 * Compiles an invariant on values of the type or element path `base`. It holds unless it is false: an empty
 * result means that the data cannot decide it. The predicate throws where FHIRPath has no answer.
 */
export function compileFhirPath(base: string, expression: string): Predicate {
  const engine: typeof import("fhirpath") = require("fhirpath");
  const model: Model = require("fhirpath/fhir-context/r4");
  const evaluate = engine.compile({ base, expression }, model, {
    async: false,
    traceFn() {},
    userInvocationTable: LINEAR_FUNCTIONS,
  });
  return (value, { resource, container }) => {
    // The engine fails on a bare number as its input.
    const input = typeof value === "number" ? engine.FP_Decimal.getDecimal(value) : value;
    return evaluate(input, { resource, rootResource: container })[0] !== false;
  };
}
