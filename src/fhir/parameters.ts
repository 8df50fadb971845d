import type {
  FhirResource,
  OperationDefinition,
  OperationDefinitionParameter,
  Parameters,
  ParametersParameter,
} from "fhir/r4.js";
import type { Located } from "./references.js";
import { type Issue, quote, refuseOnError } from "./refusal.js";

const ALLOWED_TYPE = "http://hl7.org/fhir/StructureDefinition/operationdefinition-allowed-type";

export interface ParameterRules {
  operation: OperationDefinition;
  use: "in" | "out";
  /** The name that a defined parameter has on the wire, where it differs. */
  wireNames: Partial<Record<string, string>>;
}

/** The parameters, or the parts of one, looked up by the names that their definition gives them. */
export class ParameterList {
  private constructor(
    private readonly items: ParametersParameter[],
    readonly path: string,
    private readonly element: "parameter" | "part",
    private readonly rules: ParameterRules,
  ) {}

  /** Refuses parameters that break the operation's definition. An answer may carry undefined ones. */
  static checked({ resource, path }: Located<Parameters>, rules: ParameterRules): ParameterList {
    const list = new ParameterList(resource.parameter ?? [], path, "parameter", rules);
    refuseOnError(list.check(rules.operation.parameter?.filter(({ use }) => use === rules.use) ?? []));
    return list;
  }

  wireName(name: string): string {
    return this.rules.wireNames[name] ?? name;
  }

  all(name: string): (ParametersParameter & { path: string; parts: ParameterList })[] {
    const wireName = this.wireName(name);
    return this.items.flatMap((item, at) => {
      if (item.name !== wireName) return [];
      const path = `${this.path}.${this.element}[${at}]`;
      return [{ ...item, path, parts: new ParameterList(item.part ?? [], path, "part", this.rules) }];
    });
  }

  one(name: string): ReturnType<ParameterList["all"]>[number] | undefined {
    return this.all(name)[0];
  }

  private check(defined: OperationDefinitionParameter[]): Issue[] {
    const names = defined.map(({ name }) => this.wireName(name));
    const unknown = this.items.flatMap(({ name }, at) => {
      if (this.rules.use === "out" || names.includes(name)) return [];
      const message = `${quote(String(name))} is not defined here. Use one of: ${names.join(", ")}.`;
      return [fault(message, `${this.path}.${this.element}[${at}].name`)];
    });
    return [...unknown, ...defined.flatMap((definition) => this.checkOne(definition))];
  }

  private checkOne(definition: OperationDefinitionParameter): Issue[] {
    const name = this.wireName(definition.name);
    const given = this.all(definition.name);
    if (given.length < definition.min) return [fault(`Add the ${name} ${this.element}.`, this.path)];
    const surplus = definition.max === "*" ? undefined : given[Number(definition.max)];
    if (surplus) return [fault(`${name} is given ${given.length} times. Give it once.`, surplus.path)];
    const fields = valueFields(definition);
    const codes = this.boundCodes(definition);
    return given.flatMap((item) => {
      if (!fields.some((field) => field in item))
        return [fault(`Give ${name} as ${fields.join(" or ")}.`, item.path)];
      if (codes && !codes.includes(item.valueCode ?? "")) {
        return [fault(`${name} must be one of: ${codes.join(", ")}.`, `${item.path}.value`)];
      }
      return item.parts.check(definition.part ?? []);
    });
  }

  private boundCodes({ binding }: OperationDefinitionParameter): string[] | undefined {
    const contained = (this.rules.operation.contained ?? []) as FhirResource[];
    const valueSet = contained.find(({ id }) => `#${id}` === binding?.valueSet);
    if (valueSet?.resourceType !== "ValueSet") return undefined;
    return valueSet.compose?.include.flatMap(({ concept = [] }) => concept.map(({ code }) => code));
  }
}

function valueFields({ type, extension = [] }: OperationDefinitionParameter): string[] {
  if (!type) return ["part"];
  const allowed = extension.flatMap(({ url, valueUri }) =>
    url === ALLOWED_TYPE && valueUri ? [valueUri] : [],
  );
  return (allowed.length > 0 ? allowed : [type]).map(
    (name) => `value${name[0]?.toUpperCase()}${name.slice(1)}`,
  );
}

function fault(message: string, expression: string): Issue {
  return { code: "invalid-parameter", message, expression };
}
