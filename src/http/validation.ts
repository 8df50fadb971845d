import { encodeResource, type Limits } from "../fhir/codec.js";
import { unwrap } from "../fhir/operation-input.js";
import type { Profiles } from "../fhir/profiles/profiles.js";
import { quote, Refusal } from "../fhir/refusal.js";
import { judge, validationOutcome } from "../fhir/validation-report.js";
import type { Endpoint } from "./endpoint.js";
import { readBody, sendFhir } from "./formats.js";

/** Answers 200 whatever the verdict, as FHIR has it. */
export function validationEndpoint(profiles: Profiles, limits: Limits): Endpoint {
  return {
    method: "POST",
    url: "/$validate",
    handler(request, reply) {
      const input = unwrap(readBody(request, limits), ["profile", "mode"]);
      const against = [...new Set([request.query.profile ?? [], input.values.get("profile") ?? []].flat())];
      const unknown = against.find((url) => !profiles.has(url));
      if (unknown !== undefined) {
        throw Refusal.of(
          "bad-request",
          `The profile ${quote(unknown)} is not loaded here. Give the canonical URL of one that is.`,
        );
      }
      return sendFhir(reply, encodeResource(validationOutcome(judge(input, profiles, against))));
    },
  };
}
