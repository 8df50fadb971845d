import type { Claim, CodeableConcept, Identifier, Reference } from "fhir/r4.js";
import type { MessageContent } from "../../fhir/focus.js";
import { readKey } from "../../fhir/keys.js";
import { HEADER_PATH, type Message } from "../../fhir/message.js";
import type { Located } from "../../fhir/references.js";
import { quote, Refusal } from "../../fhir/refusal.js";
import type { Payee } from "../../store/exchange.js";
import { codesOf } from "./mapping.js";

export interface Member {
  clientId: string;
  dependent?: string;
  group?: string;
  carrier?: string;
}

/** The identifiers that a reference gives, or else that its target has. */
function identifiersOf(
  content: MessageContent,
  from: Pick<Located, "entry">,
  reference?: Reference,
): Identifier[] {
  const target = content.resolve(from, reference)?.resource;
  const ofTarget = target && "identifier" in target ? target.identifier : undefined;
  return [reference?.identifier, ofTarget]
    .flat()
    .flatMap((identifier) => (identifier?.value ? identifier : []));
}

/** The pharmacy's id, by its value alone: each payer assigns them, and senders often leave the system out. */
export function readPharmacy(message: Message, content: MessageContent, claim?: Located<Claim>): string {
  const path = `${HEADER_PATH}.responsible.identifier`;
  const [responsible] = identifiersOf(content, { entry: 0 }, message.header.responsible);
  const providers = claim ? identifiersOf(content, claim, claim.resource.provider) : [];
  const agrees = ({ system, value }: Identifier) =>
    value === responsible?.value && (!system || !responsible?.system || system === responsible.system);
  if (responsible && providers.length > 0 && !providers.some(agrees)) {
    const cure = `The header names the pharmacy ${quote(responsible.value ?? "")}, and Claim.provider another. Give both the same identifier.`;
    throw Refusal.of("sender-mismatch", cure, `${claim?.path}.provider`);
  }
  const pharmacy = (responsible ?? providers[0])?.value;
  if (!pharmacy)
    throw Refusal.of("missing-element", "The message names no pharmacy. Give its identifier here.", path);
  return readKey(pharmacy, responsible ? path : `${claim?.path}.provider`);
}

export function readMember(content: MessageContent, claim: Located<Claim>): Member {
  const [focal, another] = claim.resource.insurance.filter(({ focal }) => focal);
  const coverage = another ? undefined : content.follow(claim, focal?.coverage, "Coverage");
  if (!coverage) {
    const cure = "Mark exactly one insurance as focal, and put the Coverage that it refers to in the Bundle.";
    throw Refusal.of("missing-element", cure, `${claim.path}.insurance`);
  }
  const { resource, path } = coverage;
  const clientId =
    resource.subscriber?.identifier?.value ?? resource.subscriberId ?? resource.identifier?.[0]?.value;
  if (!clientId) {
    throw Refusal.of(
      "missing-element",
      "Give the cardholder's client id.",
      `${path}.subscriber.identifier.value`,
    );
  }
  const group = resource.class?.find(({ type }) => codesOf(type).includes("group"))?.value;
  return {
    clientId: readKey(clientId, `${path}.subscriber.identifier.value`),
    dependent: readKey(resource.dependent, `${path}.dependent`),
    group: readKey(group, `${path}.class.value`),
    carrier: readKey(identifiersOf(content, coverage, resource.payor[0])[0]?.value, `${path}.payor[0]`),
  };
}

export function readPayee(type: CodeableConcept | undefined, path: string): Payee | undefined {
  if (!type) return undefined;
  const payee = codesOf(type).find((code) => code === "provider" || code === "subscriber");
  if (!payee) throw Refusal.of("invalid-value", "The payee must be coded provider or subscriber.", path);
  return payee;
}
