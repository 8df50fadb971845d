import { MIMEType } from "node:util";
import type { FastifyRequest } from "fastify";
import { type Decoded, decodeResource, type Limits } from "../fhir/codec.js";
import { Refusal } from "../fhir/refusal.js";
import { answerFormat, FHIR_MEDIA_TYPES, formatOf, mediaTypeRefusal } from "./formats.js";
import { Intake, type IntakeLimits } from "./intake.js";

export interface Body extends Decoded {
  /** The bytes that arrived. */
  received: Buffer;
}

/** Reads requests' bodies within the limits. */
export class Bodies {
  readonly intake: Intake;

  constructor(private readonly limits: Limits & IntakeLimits) {
    this.intake = new Intake(limits);
  }

  decode(bytes: Buffer): Decoded {
    return decodeResource(bytes, {}, this.limits);
  }

  /** Also refuses a request whose answer could not be given, before anything is done for it. */
  withResource<T>(request: FastifyRequest, use: (body: Body) => T | Promise<T>): Promise<T> {
    const {
      "content-type": contentType,
      "content-encoding": contentEncoding,
      "content-length": length,
    } = request.headers;
    if (contentType && !formatOf(contentType)) throw mediaTypeRefusal();
    if (!answerFormat(request))
      throw Refusal.of("not-acceptable", `In Accept or _format, ask for ${FHIR_MEDIA_TYPES.join(" or ")}.`);
    const charset = contentType?.includes(";")
      ? (new MIMEType(contentType).params.get("charset") ?? undefined)
      : undefined;
    return this.intake.withBody(request.raw, Number(length), (received, hold) => {
      const { value, json, issues } = decodeResource(received, { charset, contentEncoding }, this.limits);
      if (json !== received) hold(json.length);
      return use({ value, json, issues, received });
    });
  }
}
