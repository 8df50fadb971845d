import type { StructureDefinitionContext } from "fhir/r4.js";
import { compileExpression } from "./expressions.js";
import { allOf, type Check, ruleCheck } from "./inspection.js";
import { isA, type Node, resourceOf } from "./node.js";
import type { Profile } from "./profile.js";

const compiled = new WeakMap<Profile, Check | undefined>();

/** Compiles, on first use, where an extension's definition lets it stand. */
export function placementCheckOf(profile: Profile): Check | undefined {
  if (!compiled.has(profile)) compiled.set(profile, compilePlacement(profile));
  return compiled.get(profile);
}

function compilePlacement({ definition, root }: Profile): Check | undefined {
  const { context = [], contextInvariant = [] } = definition;
  const key = root.stated.isModifier ? "modifierExtension" : "extension";
  const places = context.map(({ expression }) => expression).join(", ");
  if (context.some(({ type }) => type === "fhirpath")) {
    root.profile.cannotCheck(root.id, "a context in FHIRPath is skipped");
  }
  return allOf([
    ruleCheck("profile-extension", root, ({ step, parent }) => {
      if (step !== key) return `This extension belongs in ${key}.`;
      const isAllowed = !parent || context.length === 0 || context.some((each) => allows(each, parent));
      return isAllowed ? undefined : `This extension may be used only on ${places}.`;
    }),
    ...contextInvariant.map((source) => {
      const holds = compileExpression(source, root, "contextInvariant");
      if (!holds) return undefined;
      return ruleCheck("profile-extension", root, ({ parent }, inspection) =>
        parent && !holds(parent, inspection) ? `This extension may be used only where ${source}.` : undefined,
      );
    }),
  ]);
}

function allows({ type, expression }: StructureDefinitionContext, holder: Node): boolean {
  if (type === "fhirpath") return true;
  if (type === "extension") return holder.type === "Extension" && holder.object?.url === expression;
  // A context may name a profile and its slices, of which only the path is compared.
  const path = expression.replace(/^.*#|:[^.]*|\[x\]/g, "");
  return path === "Element" || isAt(holder, path);
}

function isAt(node: Node, path: string): boolean {
  if (node.shape === path || isA(node.type, path)) return true;
  const { parent, member } = node;
  if (!parent || !member || resourceOf(node) === node) return false;
  const cut = path.lastIndexOf(".");
  const names = [member.key, member.rule.name.replace("[x]", "")];
  return cut !== -1 && names.includes(path.slice(cut + 1)) && isAt(parent, path.slice(0, cut));
}
