import { PRIMITIVES, type Primitive } from "./primitives.js";
import type { ElementRule, Shape, Variant } from "./tables.js";

/** One key that a JSON object may have: an element, in one of its types. */
export interface Member {
  key: string;
  /** The FHIRPath step to it: `status`, `value.ofType(Quantity)`. */
  step: string;
  rule: ElementRule;
  variant: Variant;
  /** How its values are checked, unless they are objects. */
  primitive: Primitive | undefined;
  /** The name of the shape of its values, if they are objects. */
  shape: string;
  /** Whether its value is a URI that may point at a resource. */
  mayPoint: boolean;
  /** For `_status`, which holds the id and extensions of a primitive: `status`. */
  annotates: string | undefined;
  /** For `status`: `_status`. */
  annotationKey: string;
}

export function membersOf(shape: Shape): Map<string, Member> {
  const members = shape.elements.flatMap((rule) => rule.variants.flatMap((each) => spell(rule, each)));
  return new Map(members.map((member) => [member.key, member]));
}

function spell(rule: ElementRule, variant: Variant): Member[] {
  const { code, shape = code } = variant;
  const key = rule.name.replace("[x]", code.charAt(0).toUpperCase() + code.slice(1));
  // `div` is an operator in FHIRPath.
  const step = rule.name === "div" ? "`div`" : rule.name.replace("[x]", `.ofType(${code})`);
  const primitive = PRIMITIVES[code];
  const mayPoint = ["uri", "url", "canonical"].includes(code);
  const annotationKey = `_${key}`;
  const member = {
    key,
    step,
    rule,
    variant,
    primitive,
    shape,
    mayPoint,
    annotates: undefined,
    annotationKey,
  };
  if (!primitive || rule.attribute) return [member];
  return [member, { ...member, key: annotationKey, primitive: undefined, shape: "Element", annotates: key }];
}
