import type { Bundle } from "fhir/r4.js";
import type { Message, ResponseContent } from "../fhir/message.js";
import type { ValidationOptions } from "../fhir/validation/validate.js";
import type { RequestHeaders } from "../queue/headers.js";
import type { Exchange, Facts } from "../store/exchange.js";
import type { Booking, FinalResult } from "../store/record.js";
import type { ReversalRefusal } from "./reversal-match.js";

export interface Receiver {
  name: string;
  /** The values of `destination.receiver.identifier` that lead here. */
  identifiers: string[];
  timeZone: string;
  currency: string;
  reversalWindowDays: number;
  /** The most senders that may wait for it on one broker. */
  maxWaiting: number;
  /** The most messages that its workers may have yet to answer. */
  maxBacklog: number;
}

/** What the broker needs to know of a response. */
export type Verdict =
  { result: FinalResult; booking?: Booking } | { result: "queued"; referenceNumber?: string };

/** All that a network tells the broker about one event. Readers throw a Refusal. */
export interface Route {
  /** As `eventKey` writes it. */
  event: string;
  /** Where there is none, a response may have any event. */
  responseEvent?: string;
  /** Names the queue. A `claim` may be booked in the ledger, and a `reversal` is matched to one. */
  kind: string;
  /** A query changes nothing, so the same question in a new Bundle is answered afresh. */
  isQuery: boolean;
  /** The URL of the MessageDefinition. */
  definition: string;
  /** Whether a message may leave its receiver unnamed. */
  allowsDefaultReceiver: boolean;
  /** Whether an invalid request gets a `fatal-error` message, and not an HTTP error. */
  answersInvalid: boolean;
  validation(receiver: Receiver): ValidationOptions;
  readSender(request: Message, receiver: Receiver): string;
  readRequest(request: Message, receiver: Receiver): Facts;
  readResponse(response: Message, exchange: Exchange, receiver: Receiver, recordedAt: Date): Verdict;
  /** Writes a response that the broker gives itself. */
  respond(request: Message, content: ResponseContent): Bundle;
  /** Every route of kind `reversal` has it. */
  refuseReversal?(reason: ReversalRefusal, reversal: Exchange, receiver: Receiver): ResponseContent;
  workerHeaders?(receiver: Receiver): Pick<RequestHeaders, "mapping">;
}
