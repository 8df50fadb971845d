import { eventKey, HEADER_PATH, readMessage } from "../fhir/message.js";
import { quote, Refusal, refuseOnError } from "../fhir/refusal.js";
import { validate } from "../fhir/validation/validate.js";
import type { Exchange } from "../store/exchange.js";
import type { Verdict } from "./route.js";
import type { Way } from "./routing.js";

/** Holds a worker's response against its request. Throws a Refusal for one that must not reach the sender. */
export function checkResponse(
  value: unknown,
  exchange: Exchange,
  { route, receiver }: Way,
): Verdict | { result: "transient-error" } {
  const response = readMessage(value);
  const { header } = response;
  refuseOnError(validate(value, route.validation(receiver)));
  if (header.response?.identifier !== exchange.headerId) {
    const cure = `Set response.identifier to the request's MessageHeader.id, ${exchange.headerId}.`;
    throw Refusal.of("invalid-value", cure, `${HEADER_PATH}.response.identifier`);
  }
  if (route.responseEvent && eventKey(header) !== route.responseEvent) {
    throw Refusal.of(
      "invalid-value",
      `Answer with the event ${quote(route.responseEvent)}.`,
      `${HEADER_PATH}.event`,
    );
  }
  if (exchange.kind === "reversal" && !exchange.claimId) {
    throw Refusal.of("invalid-value", "This reversal has not been sent to the receiver. Wait for it.");
  }
  const { code } = header.response;
  return code === "ok" ? route.readResponse(response, exchange, receiver) : { result: code };
}
