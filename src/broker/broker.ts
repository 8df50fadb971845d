import { validate as isUuid, v7 as uuid } from "uuid";
import { type Decoded, encodeResource } from "../fhir/codec.js";
import { identified, type Message, readMessage } from "../fhir/message.js";
import { type Issue, operationOutcome, Refusal, refuseOnError } from "../fhir/refusal.js";
import { faultsOf } from "../fhir/validation-report.js";
import type { Exchange } from "../store/exchange.js";
import type { Answer } from "../store/responses.js";
import { admit, findTaken } from "./admit.js";
import { Dispatcher } from "./dispatcher.js";
import type { BrokerParts } from "./parts.js";
import { Recorder } from "./recorder.js";

import type { Routing, Way } from "./routing.js";
import { Upkeep } from "./upkeep.js";
import { Waiters } from "./waiters.js";

export interface Submission extends Decoded {
  /** The bytes that arrived. */
  received: Buffer;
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
  async process({ value, json: body, issues, received, traceparent, kinds }: Submission): Promise<Reply> {
    const message = readMessage(value);
    const way = this.routing.resolve(message, kinds);
    const { route, receiver } = way;

    const reading = readRequest(message, issues, way);
    if (reading instanceof Refusal) return this.refuse(message, way, reading);

    const { kind, event, isQuery } = route;
    const original = received === body ? undefined : received;
    const request = {
      ...reading,
      id: uuid(),
      receiver: receiver.name,
      kind,
      event,
      traceparent,
      body,
      original,
    };
    const { exchangeId, begun } = await admit(this.parts.store.journal, message, request, isQuery);
    if (!begun) return this.rejoin(exchangeId);

    const reply = this.awaitAnswer(exchangeId);
    void this.dispatcher.dispatch({ exchange: begun, body, attempt: 1 });
    return reply;
  }

  /** The answer so far to an exchange, without waiting. */
  async poll(exchangeId: string): Promise<Reply> {
    const { journal, responses } = this.parts.store;
    const exchange = isUuid(exchangeId) ? await journal.find(exchangeId.toLowerCase()) : undefined;
    if (!exchange)
      throw Refusal.of("not-found", "No message has this address. Use the Content-Location as it was given.");
    return replyOf(exchange.id, await responses.current(exchange.id));
  }

  private async refuse(message: Message, way: Way, refusal: Refusal): Promise<Reply> {
    // Rules can tighten. What was taken under the old ones keeps its answer.
    const earlier = await findTaken(this.parts.store.journal, message, way);
    if (earlier) return this.rejoin(earlier);
    if (!way.route.answersInvalid) throw refusal;
    const details = identified(operationOutcome(refusal.issues));
    return {
      status: "invalid",
      body: encodeResource(way.route.respond(message, { code: "fatal-error", details })),
    };
  }

  private async rejoin(exchangeId: string): Promise<Reply> {
    // A sender who was told to try again later gets a real new attempt.
    await this.parts.store.outbox.revive(exchangeId);
    const reply = this.awaitAnswer(exchangeId);
    this.upkeep.lookFor(exchangeId);
    return reply;
  }

  private async awaitAnswer(exchangeId: string): Promise<Reply> {
    return replyOf(exchangeId, await this.parts.waiters.wait(exchangeId, this.parts.timing.replyTimeoutMs));
  }
}

function replyOf(exchangeId: string, answer: Answer | undefined): Reply {
  return answer ? { status: "answered", exchangeId, body: answer.body } : { status: "pending", exchangeId };
}

function readRequest(
  message: Message,
  issues: Issue[],
  { route, receiver }: Way,
): Pick<Exchange, "sender" | "facts"> | Refusal {
  try {
    refuseOnError(faultsOf({ value: message.bundle, issues }, route.validation(receiver)));
    return { facts: route.readRequest(message, receiver), sender: route.readSender(message, receiver) };
  } catch (error) {
    if (error instanceof Refusal) return error;
    throw error;
  }
}
