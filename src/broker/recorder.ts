import { validate as isUuid } from "uuid";
import { decodeResource, encodeResource } from "../fhir/codec.js";
import { identified, readMessage } from "../fhir/message.js";
import { operationOutcome, Refusal } from "../fhir/refusal.js";
import { backoffMs } from "../pause.js";
import type { Envelope } from "../queue/transport.js";
import { DatabaseUnavailable } from "../store/database.js";
import type { Exchange } from "../store/exchange.js";
import type { Attempt } from "../store/outbox.js";
import type { InterimResponse } from "../store/responses.js";
import { checkResponse } from "./check-response.js";
import type { BrokerParts } from "./parts.js";

const MAX_RETRY_DELAY_MS = 60_000;

/** Commits what comes back from the workers: a response, or word that an attempt failed. */
export class Recorder {
  constructor(private readonly parts: BrokerParts) {}

  /** A bad response is parked. If this rejects, nothing was decided and the delivery must be kept. */
  async takeResponse(receiver: string, { correlationId, body }: Envelope): Promise<void> {
    const exchange = await this.exchangeOf(receiver, correlationId);
    try {
      if (!exchange) {
        throw Refusal.of(
          "not-found",
          "No request to this receiver has this correlationId. Echo the request's.",
        );
      }
      await this.record(exchange, body);
    } catch (error) {
      if (error instanceof DatabaseUnavailable) throw error;
      // Whatever else went wrong would go wrong again, and hold up the responses behind this one.
      const { issues } =
        error instanceof Refusal ? error : Refusal.of("internal-error", "See the broker's log.");
      await this.parts.store.responses.parkBad(receiver, exchange?.id, issues, body);
      this.parts.log.error({ exchangeId: exchange?.id, receiver, err: error }, "parked a bad response");
      if (exchange) await this.failCurrentAttempt(exchange.id);
    }
  }

  async takeFailure(receiver: string, { correlationId, headers: { attempt } }: Envelope): Promise<void> {
    const exchange = await this.exchangeOf(receiver, correlationId);
    if (exchange && typeof attempt === "number") await this.retryOrPark({ exchangeId: exchange.id, attempt });
  }

  /** Tries again with backoff. After the last attempt the sender is told, and a real answer may still come. */
  async retryOrPark(failed: Attempt): Promise<void> {
    const { store, routing, timing, log } = this.parts;
    const current = await store.outbox.request(failed.exchangeId);
    if (current?.attempt !== failed.attempt) return;
    if (failed.attempt < timing.maxAttempts) {
      log.warn(failed, "an attempt failed");
      return store.outbox.reschedule(
        failed,
        backoffMs(failed.attempt, timing.retryDelayMs, MAX_RETRY_DELAY_MS),
        true,
      );
    }
    const message = `The receiver failed on this message ${failed.attempt} times. It may yet answer: send the message again later, unchanged.`;
    const response = routing
      .of(current.exchange)
      .route.respond(readMessage(decodeResource(current.body).value), {
        code: "transient-error",
        details: identified(operationOutcome([{ code: "receiver-failed", message }])),
      });
    if (await this.recordInterim({ ...failed, result: "transient-error", body: encodeResource(response) })) {
      log.error(failed, "parked a message");
    }
  }

  private async record(exchange: Exchange, bytes: Buffer): Promise<void> {
    const { store, routing, waiters, log } = this.parts;
    const exchangeId = exchange.id;
    const decoded = decodeResource(bytes);
    const body = decoded.json;
    const verdict = checkResponse(decoded, exchange, routing.of(exchange));
    if (verdict.result === "transient-error") {
      await this.failCurrentAttempt(exchangeId);
    } else if (verdict.result === "queued") {
      await this.recordInterim({ exchangeId, ...verdict, body });
    } else if (
      await store.responses.recordFinal({ exchangeId, ...verdict, body, announce: !waiters.has(exchangeId) })
    ) {
      waiters.wake({ exchangeId, final: true, body });
      log.info(
        { exchangeId, receiver: exchange.receiver, kind: exchange.kind, result: verdict.result },
        "answered",
      );
    }
  }

  private async recordInterim(response: InterimResponse): Promise<boolean> {
    const recorded = await this.parts.store.responses.recordInterim(response);
    if (recorded) this.parts.waiters.wake({ ...response, final: false });
    return recorded;
  }

  private async failCurrentAttempt(exchangeId: string): Promise<void> {
    const current = await this.parts.store.outbox.request(exchangeId);
    if (current) await this.retryOrPark({ exchangeId, attempt: current.attempt });
  }

  /** Another receiver's exchange is as good as unknown. */
  private async exchangeOf(receiver: string, correlationId: string): Promise<Exchange | undefined> {
    const exchange = isUuid(correlationId) ? await this.parts.store.journal.find(correlationId) : undefined;
    return exchange?.receiver === receiver ? exchange : undefined;
  }
}
