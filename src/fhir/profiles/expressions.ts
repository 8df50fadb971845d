import type { UserInvocationTable } from "fhirpath";
import { isObject } from "../json.js";
import { objectsOf, textOf } from "../validation/element.js";
import { compileEvaluator, type Evaluator, fhirPathEngine } from "../validation/fhirpath.js";
import { lookUp, r4 } from "../validation/tables.js";
import { codesNamedBy, isCodedIn } from "./bindings.js";
import type { Constraint } from "./constraint.js";
import type { Inspection } from "./inspection.js";
import { containerOf, type Node, resourceOf } from "./node.js";
import { fits } from "./types.js";

type Expression = (node: Node, inspection: Inspection) => boolean;

/** The functions that the engine could answer only by asking a server. */
const REMOTE = ["subsumes", "subsumedBy", "weight", "ordinal"];
const VARIABLES = ["resource", "rootResource", "context", "ucum", "sct", "loinc", "profile"];
const TERMINOLOGIES = { sct: "http://snomed.info/sct", loinc: "http://loinc.org" };

/**
 * Compiles the FHIRPath of a profile's rule, or takes note of why it cannot be run. As in the HL7 validator, an
 * empty result breaks the rule.
 */
export function compileExpression(source: string, owner: Constraint, rule: string): Expression | undefined {
  // The engine takes its functions when it compiles, before the value at hand is known.
  const underway: { node: Node; inspection: Inspection }[] = [];
  const functions: UserInvocationTable = {};
  const obstacle = obstacleTo(source) ?? provide(functions, source, owner, () => underway.at(-1));
  if (obstacle) {
    owner.profile.cannotCheck(owner.id, `rule ${rule} is skipped, since ${obstacle}`);
    return undefined;
  }
  const evaluators = new Map<string, Evaluator>();
  return (node, inspection) => {
    const { base, expression, input } = focusOn(node, source);
    const evaluate = evaluators.get(base) ?? compileEvaluator(base, expression, functions);
    evaluators.set(base, evaluate);
    underway.push({ node, inspection });
    try {
      const result = evaluate(input, {
        ...TERMINOLOGIES,
        profile: owner.profile.definition.url,
        resource: resourceOf(node).object,
        rootResource: containerOf(node).object,
      });
      return result.length > 1 || (result.length === 1 && result[0] !== false);
    } finally {
      underway.pop();
    }
  };
}

/** The engine sees the extensions of a primitive only if it gets there from the parent. */
function focusOn({ type, shape, value, object, member, parent }: Node, expression: string) {
  const pathOf = (name: string) => lookUp(r4().shapes, name)?.path ?? name;
  if (!member?.primitive || !parent) return { base: pathOf(shape), expression, input: value };
  if (!object) return { base: type, expression, input: value };
  return {
    base: pathOf(parent.shape),
    expression: `\`${member.rule.name.replace("[x]", "")}\`.select(${expression})`,
    input: { [member.key]: value, [`_${member.key}`]: object },
  };
}

function obstacleTo(source: string): string | undefined {
  let tree: unknown;
  try {
    tree = fhirPathEngine().parse(source);
  } catch {
    return source ? "its FHIRPath does not compile" : "it has no FHIRPath";
  }
  const call = callsIn(tree).find((name) => REMOTE.includes(name) || !isImplemented(name));
  if (call) return `${call}() is not supported`;
  const variables = [...source.replace(/'(?:\\.|[^'\\])*'/g, "").matchAll(/%[`"]?([\w-]*)/g)];
  const variable = variables.find(
    ([, name = ""]) => !VARIABLES.includes(name) && !source.includes(`'${name}'`),
  );
  return variable && `%${variable[1]} is not supported`;
}

function callsIn(tree: unknown): string[] {
  if (!isObject(tree)) return [];
  const children = objectsOf(tree.children);
  const name = tree.type === "Functn" ? textOf(children[0]?.text) : undefined;
  return [...(name ? [name] : []), ...children.flatMap(callsIn)];
}

/** The engine has no list of its functions, and refuses an unknown one only when it is reached. */
function isImplemented(name: string): boolean {
  if (name === "conformsTo") return true;
  try {
    fhirPathEngine().evaluate({}, `${name}({}, {}, {}, {}, {})`);
  } catch (error) {
    return !String(error).includes("Not implemented");
  }
  return true;
}

/** Adds the functions that need the input or other definitions. Returns what is missing for them, if anything. */
function provide(
  functions: UserInvocationTable,
  source: string,
  owner: Constraint,
  current: () => { node: Node; inspection: Inspection } | undefined,
): string | undefined {
  const urlsFor = (name: string) =>
    [...source.matchAll(new RegExp(`${name}\\(\\s*(?:'([^']*)')?`, "g"))].map(([, url = ""]) => url);
  const valueSets = new Map(urlsFor("memberOf").map((url) => [url, codesNamedBy(owner, url)]));
  const profiles = new Map(urlsFor("conformsTo").map((url) => [url, owner.profile.drawIn(url, owner.id)]));
  if ([...valueSets.values(), ...profiles.values()].includes(undefined)) return "it needs what is not loaded";

  const resolved = new WeakMap<object, Node>();
  functions.resolve = {
    arity: { 0: [] },
    fn: (references: unknown[]) =>
      references.flatMap((reference) => {
        const url = textOf(isObject(reference) ? reference.reference : reference);
        const at = current();
        const target = url && at?.inspection.resolver.resolve(url, at.node);
        if (!target || !target.object) return [];
        resolved.set(target.object, target);
        return fhirPathEngine().evaluate(target.object, "$this", {}, undefined, {
          resolveInternalTypes: false,
        });
      }),
  };
  functions.memberOf = {
    arity: { 1: ["String"] },
    fn(values: unknown[], url: string) {
      const codes = valueSets.get(url);
      return codes ? values.map((value) => isCodedIn(value, codes)) : [];
    },
  };
  functions.conformsTo = {
    arity: { 1: ["String"] },
    fn: (values: unknown[], url: string) =>
      values.flatMap((value) => {
        const [at, root] = [current(), profiles.get(url)?.root];
        if (!at || !root || !isObject(value)) return [];
        const type = textOf(value.resourceType) ?? root.name;
        const node = resolved.get(value) ?? { ...at.node, type, shape: type, value, object: value };
        return fits(node, root) && at.inspection.meets(node, root);
      }),
  };
  return undefined;
}
