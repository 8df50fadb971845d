import { type Decoded, decodeResource, encodeResource, storedMessage } from "../fhir/codec.js";
import { identified, readMessage } from "../fhir/message.js";
import { operationOutcome, Refusal } from "../fhir/refusal.js";
import { inStep } from "../lockstep.js";
import { OperationalError } from "../log.js";
import { backoffMs } from "../pause.js";
import type { Envelope } from "../queue/transport.js";
import { DatabaseUnavailable } from "../store/database.js";
import type { Exchange } from "../store/exchange.js";
import type { Attempt } from "../store/outbox.js";
import { type InterimResponse, recordInterim } from "../store/record.js";
import { checkResponse } from "./check-response.js";
import type { BrokerParts } from "./parts.js";
import type { Way } from "./routing.js";

const MAX_RETRY_DELAY_MS = 60_000;

/** Commits what comes back from the workers: a response, or word that an attempt failed. */
export class Recorder {
  constructor(private readonly parts: Omit<BrokerParts, "transport" | "callbackAddresses" | "trail">) {}

  /** Throws a Refusal for a bad response. One that comes after the final one changes nothing. */
  async record(exchange: Exchange, response: Decoded): Promise<void> {
    const { store, routing, waiters, load, metrics, log } = this.parts;
    const { id: exchangeId, receiver, kind } = exchange;
    await inStep();
    const [way, recordedAt] = [routing.of(exchange), new Date()];
    const verdict = checkResponse(response, exchange, way, recordedAt);
    await inStep();
    if (verdict.result === "transient-error") return this.failCurrentAttempt(exchangeId);
    const bodies = way.route.present
      ? await this.presented(response, exchange, way)
      : { body: response.json, original: undefined };
    if (verdict.result === "queued")
      return void (await this.recordInterim({ exchangeId, ...verdict, ...bodies }));
    if (way.route.follows === "cancels" && verdict.result === "accepted")
      await this.withdraw(exchange.claimId ?? "");
    const announce = !waiters.has(exchangeId);
    if (!(await store.responses.recordFinal({ exchangeId, ...verdict, ...bodies, recordedAt, announce })))
      return;
    waiters.wake({ exchangeId, result: verdict.result, body: bodies.body });
    load.changeBacklog(receiver, -1);
    metrics.answers.observe(
      { receiver, kind, result: verdict.result },
      (recordedAt.getTime() - exchange.receivedAt.getTime()) / 1000,
    );
    log.info({ exchangeId, receiver, kind, result: verdict.result }, "answered");
  }

  /** A bad response is parked. If this rejects, nothing was decided and the delivery must be kept. */
  async takeResponse(receiver: string, { correlationId, body }: Envelope): Promise<void> {
    const exchange = await this.exchangeOf(receiver, correlationId);
    try {
      if (!exchange)
        throw Refusal.of(
          "not-found",
          "No request to this receiver has this correlationId. Echo the request's.",
        );
      await this.record(exchange, decodeResource(body));
    } catch (error) {
      if (error instanceof DatabaseUnavailable) throw error;
      // Whatever else went wrong would go wrong again, and hold up the responses behind this one.
      const cause = error instanceof OperationalError ? error.message : "See the broker's log.";
      const { issues } = error instanceof Refusal ? error : Refusal.of("internal-error", cause);
      await this.parts.store.attention.parkBadResponse(receiver, exchange?.id, issues, body);
      this.parts.metrics.failures.inc({ receiver, of: "response" });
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
    await store.outbox.noteFailure(failed);
    this.parts.metrics.failures.inc({ receiver: current.exchange.receiver, of: "attempt" });
    // A broker whose configuration lacks the event cannot write the error. Another may.
    const route = routing.find(current.exchange)?.route;
    if (failed.attempt < timing.maxAttempts || !route) {
      log.warn(failed, "an attempt failed");
      return store.outbox.reschedule(
        failed,
        backoffMs(failed.attempt, timing.retryDelayMs, MAX_RETRY_DELAY_MS),
        true,
      );
    }
    const message = `The receiver failed on this message ${failed.attempt} times. It may yet answer: send the message again later, unchanged.`;
    const details = identified(operationOutcome([{ code: "receiver-failed", message }]));
    const response = route.respond(storedMessage(current.body), {
      code: "transient-error",
      details,
    });
    if (await this.recordInterim({ ...failed, result: "transient-error", body: encodeResource(response) })) {
      log.error(failed, "parked a message");
    }
  }

  private async presented(
    { value, json }: Decoded,
    exchange: Exchange,
    { route, receiver }: Way,
  ): Promise<{ body: Buffer; original?: Buffer }> {
    const request = await this.parts.store.journal.body(exchange.id);
    const presented =
      request && route.present?.(readMessage(value), storedMessage(request), exchange, receiver);
    return presented ? { body: encodeResource(presented), original: json } : { body: json };
  }

  /**
   * Gives a cancelled exchange its final response, unless it has one. Either way it can no longer be paid
   * unnoticed: this is committed first, and the cancellation then reverses whatever the ledger has.
   */
  private async withdraw(exchangeId: string): Promise<void> {
    const { store, routing, waiters } = this.parts;
    const [exchange, json] = await Promise.all([
      store.journal.find(exchangeId),
      store.journal.body(exchangeId),
    ]);
    if (!exchange || !json) return;
    const [{ route, receiver }, request] = [routing.of(exchange), storedMessage(json)];
    const content = route.standIn?.("cancelled", request, exchange, receiver) ?? { code: "fatal-error" };
    const answer = {
      exchangeId,
      result: "rejected",
      body: encodeResource(route.respond(request, content)),
    } as const;
    if (await store.responses.recordFinal({ ...answer, recordedAt: new Date(), announce: true }))
      waiters.wake(answer);
  }

  private async recordInterim(response: InterimResponse): Promise<boolean> {
    const recorded = await recordInterim(this.parts.store.database, response);
    if (recorded) this.parts.waiters.wake(response);
    return recorded;
  }

  private async failCurrentAttempt(exchangeId: string): Promise<void> {
    const current = await this.parts.store.outbox.request(exchangeId);
    if (current) await this.retryOrPark({ exchangeId, attempt: current.attempt });
  }

  /** Another receiver's exchange is as good as unknown. */
  private async exchangeOf(receiver: string, correlationId: string): Promise<Exchange | undefined> {
    const exchange =
      this.parts.waiters.exchange(correlationId) ?? (await this.parts.store.journal.find(correlationId));
    return exchange?.receiver === receiver ? exchange : undefined;
  }
}
