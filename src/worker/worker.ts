import { decodeResource, encodeResource } from "../fhir/codec.js";
import { readMessage } from "../fhir/message.js";
import { type Log, OperationalError } from "../log.js";
import { backoffMs, pause, withDeadline } from "../pause.js";
import { isFromBroker } from "../queue/headers.js";
import type { ReceiverQueues } from "../queue/topology.js";
import type { Disposition, Envelope, Transport } from "../queue/transport.js";
import type { Handlers } from "./handlers.js";
import { type Responder, respondersOf } from "./responders.js";

const PUBLISH_TRIES = 6;

export interface WorkerLimits {
  /** How many requests of each kind are in hand at once. 32 unless stated. */
  concurrency?: number;
  /** How long a handler may take. 20 seconds unless stated; keep it below the broker's `workTimeoutSeconds`. */
  timeoutMs?: number;
}

export interface Worker {
  /** Resolves once every queue is being consumed. Until then the worker keeps trying. */
  started: Promise<void>;
  /** Finishes the requests in hand, and takes no more. */
  stop(): Promise<void>;
}

export interface WorkerParts extends WorkerLimits {
  transport: Transport;
  queues: ReceiverQueues;
  handlers: Handlers;
  log: Log;
}

export function work({
  transport,
  queues,
  handlers,
  log,
  concurrency = 32,
  timeoutMs = 20_000,
}: WorkerParts): Worker {
  async function decide(
    respond: Responder,
    { correlationId: exchangeId, headers, body }: Envelope,
  ): Promise<Buffer> {
    if (!isFromBroker(headers)) throw new OperationalError("This request lacks the broker's headers");
    const { sender, attempt, traceparent, currency, timeZone } = headers;
    const request = readMessage(decodeResource(body).value);
    const timeUp = new AbortController();
    const context = { exchangeId, sender, attempt, traceparent, currency, timeZone, message: request.bundle };
    const responding = respond(request, headers, { ...context, signal: timeUp.signal });
    const response = await withDeadline(responding, timeoutMs, () => {
      timeUp.abort();
      return new OperationalError(`The handler took more than ${timeoutMs} ms`);
    });
    return encodeResource(response);
  }

  /** Tries for a while, so that a short outage does not make the handler decide again. */
  async function publish({ correlationId, headers: { traceparent } }: Envelope, body: Buffer): Promise<void> {
    for (let tries = 1; ; tries++) {
      try {
        return await transport.publish(
          { exchange: queues.responses.name },
          { correlationId, headers: { traceparent }, body },
        );
      } catch (error) {
        if (tries === PUBLISH_TRIES) throw error;
        await pause(backoffMs(tries, 100, 2_000));
      }
    }
  }

  async function handle(respond: Responder, request: Envelope): Promise<Disposition> {
    const exchangeId = request.correlationId;
    let response: Buffer;
    try {
      response = await decide(respond, request);
    } catch (err) {
      log.error({ exchangeId, err }, "the handler failed");
      await (async () => handlers.onError?.(err, exchangeId))().catch(() => {});
      return "reject";
    }
    try {
      await publish(request, response);
      return "ack";
    } catch (err) {
      log.warn({ exchangeId, err }, "the response was not confirmed");
      return "requeue";
    }
  }

  const consumers = [...respondersOf(handlers)].map(([kind, respond]) =>
    transport.consume(queues.work(kind).name, concurrency, (request) => handle(respond, request)),
  );
  return {
    started: Promise.all(consumers.map(({ started }) => started)).then(() => {}),
    stop: () => Promise.all(consumers.map((consumer) => consumer.stop())).then(() => {}),
  };
}
