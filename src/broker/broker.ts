import { validate as isUuid, v7 as uuid } from "uuid";
import { type Decoded, encodeResource } from "../fhir/codec.js";
import { HEADER_PATH, identified, type Message, readMessage } from "../fhir/message.js";
import { operationOutcome, Refusal, refuseOnError } from "../fhir/refusal.js";
import { validate } from "../fhir/validation/validate.js";
import { admit } from "./admit.js";
import { Dispatcher } from "./dispatcher.js";
import type { BrokerParts } from "./parts.js";
import { Recorder } from "./recorder.js";
import type { Reading } from "./route.js";
import type { Routing, Way } from "./routing.js";
import { Upkeep } from "./upkeep.js";
import { Waiters } from "./waiters.js";

export interface Submission extends Decoded {
  /** The bytes that arrived, where they are not `json` itself. */
  original?: Buffer;
  traceparent: string;
  /** The only kinds that the path takes. */
  kinds?: readonly string[];
}

export type Reply =
  | { status: "answered"; exchangeId: string; body: Buffer }
  | { status: "pending"; exchangeId: string }
  | { status: "invalid"; body: Buffer };

export class Broker {
  readonly routing: Routing;
  private readonly parts: BrokerParts;
  private readonly dispatcher: Dispatcher;
  private readonly upkeep: Upkeep;

  constructor(parts: Omit<BrokerParts, "waiters">) {
    this.routing = parts.routing;
    this.parts = { ...parts, waiters: new Waiters() };
    this.dispatcher = new Dispatcher(this.parts);
    this.upkeep = new Upkeep(this.parts, this.dispatcher, new Recorder(this.parts));
  }

  get ready(): boolean {
    return this.upkeep.healthy && this.parts.transport.ready;
  }

  start(): Promise<void> {
    return this.upkeep.start();
  }

  async stop(): Promise<void> {
    await this.upkeep.stop();
    await this.dispatcher
      .drain()
      .catch((err) => this.parts.log.warn({ err }, "some requests will be published twice"));
  }

  /** The way of a message: route, check, commit, publish, and wait for the Recorder to commit its response. */
  async process({ value, json: body, original, traceparent, kinds }: Submission): Promise<Reply> {
    const { store, waiters, timing } = this.parts;
    const message = readMessage(value);
    if (message.header.response) {
      const cure =
        "This message is a response, and a response is not answered. Leave response out of a request.";
      throw Refusal.of("not-a-request", cure, `${HEADER_PATH}.response`);
    }
    const { route, receiver } = this.routing.resolve(message, kinds);

    const reading = check(message, { route, receiver });
    if (reading instanceof Refusal) {
      if (!route.answersInvalid) throw reading;
      const details = identified(operationOutcome(reading.issues));
      return {
        status: "invalid",
        body: encodeResource(route.respond(message, { code: "fatal-error", details })),
      };
    }

    const { kind, event } = route;
    const request = {
      id: uuid(),
      ...reading,
      receiver: receiver.name,
      kind,
      event,
      headerId: message.headerId,
    };
    const { exchangeId, begun } = await admit(
      store.journal,
      message,
      { ...request, traceparent, body, original },
      route.isQuery,
    );

    // A sender who was told to try again later gets a real new attempt.
    if (!begun) await store.outbox.revive(exchangeId);
    const waiting = waiters.wait(exchangeId, timing.replyTimeoutMs);
    if (begun) void this.dispatcher.dispatch({ exchange: begun, body, attempt: 1 });
    else this.upkeep.lookFor(exchangeId);

    const answer = await waiting;
    return answer ? { status: "answered", exchangeId, body: answer.body } : { status: "pending", exchangeId };
  }

  /** The answer so far to an exchange, without waiting. */
  async poll(exchangeId: string): Promise<Reply> {
    const { journal, responses } = this.parts.store;
    const exchange = isUuid(exchangeId) ? await journal.find(exchangeId.toLowerCase()) : undefined;
    if (!exchange)
      throw Refusal.of("not-found", "No message has this address. Use the Content-Location as it was given.");
    const answer = await responses.current(exchange.id);
    return answer ? { status: "answered", exchangeId, body: answer.body } : { status: "pending", exchangeId };
  }
}

function check(message: Message, { route, receiver }: Way): Reading | Refusal {
  try {
    refuseOnError(validate(message.bundle, route.validation(receiver)));
    return route.readRequest(message, receiver);
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
