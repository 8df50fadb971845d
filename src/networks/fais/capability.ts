import type { CapabilityStatement, CapabilityStatementRestResource } from "fhir/r4.js";
import { capabilityHeader } from "../../fhir/capability.js";
import type { Shelf } from "../financial/kept.js";
import { SEARCH_PARAMETERS, type Side } from "../financial/kept-criteria.js";
import { typeOn } from "../financial/kept-endpoints.js";
import { BASE, CLAIMS, ELIGIBILITY } from "./shelves.js";

const FAIS = "https://profiles.ihe.net/ITI/FAIS";

export interface Operation {
  shelf: Shelf;
  name: string;
  /** The end of its OperationDefinition's id. */
  title: string;
}

export function capabilityStatement(
  operations: Operation[],
  baseUrl: string,
  date: Date,
): CapabilityStatement {
  const resourceOf = (shelf: Shelf, side: Side): CapabilityStatementRestResource => ({
    type: typeOn(shelf, side),
    supportedProfile: [`${FAIS}/StructureDefinition/IHE.FAIS.${typeOn(shelf, side)}`],
    interaction: [{ code: "read" }, { code: "search-type" }],
    searchParam: Object.entries(SEARCH_PARAMETERS[side]).flatMap(([name, { type }]) =>
      name.includes(":") ? [] : { name, type },
    ),
    operation:
      side === "request"
        ? operations
            .filter((operation) => operation.shelf === shelf)
            .map(({ name, title }) => ({
              name,
              definition: `${FAIS}/OperationDefinition/IHE.FAIS.${shelf.type}.${title}`,
            }))
        : undefined,
  });
  return {
    ...capabilityHeader("An IHE FAIS Claims Manager, ITI-124 to ITI-129", baseUrl + BASE, date.toISOString()),
    instantiates: [`${FAIS}/CapabilityStatement/IHE.FAIS.ClaimsManager`],
    format: ["application/fhir+json", "application/fhir+xml"],
    rest: [
      {
        mode: "server",
        resource: [ELIGIBILITY, CLAIMS].flatMap((shelf) => [
          resourceOf(shelf, "request"),
          resourceOf(shelf, "response"),
        ]),
      },
    ],
  };
}
