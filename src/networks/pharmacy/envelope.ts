import { HEADER_PATH, type Message } from "../../fhir/message.js";
import { type Issue, refuseOnError } from "../../fhir/refusal.js";
import { VERSION_TAG } from "./events.js";
import { type Mapping, systemOf } from "./mapping.js";

/** The standard's own sample breaks four of its rules, so only a strict receiver holds senders to those. */
export function checkEnvelope({ bundle, header }: Message, strict: boolean, mapping: Mapping): void {
  const issues: Issue[] = [];
  const require = (holds: unknown, expression: string, message: string) => {
    if (!holds) issues.push({ code: "missing-element", message, expression });
  };
  const iinSystem = systemOf("iin", mapping);
  const system = header.destination?.[0]?.receiver?.identifier?.system;
  const isIin = system === iinSystem || (!strict && system === `urn:oid:${iinSystem}`);
  require(isIin, `${HEADER_PATH}.destination[0].receiver.identifier.system`, `Give the system ${iinSystem}.`);
  if (strict) {
    const hasVersion = header.meta?.tag?.some(({ system }) => system === VERSION_TAG.system);
    require(bundle.identifier?.value, "Bundle.identifier", "Give the Bundle an identifier, such as a UUID.");
    require(header.id, `${HEADER_PATH}.id`, "Give the MessageHeader an id.");
    require(hasVersion, `${HEADER_PATH}.meta.tag`, `Tag the MessageHeader with its version, of ${VERSION_TAG.system}.`);
  }
  refuseOnError(issues);
}
