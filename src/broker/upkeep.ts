import { backoffMs, pause } from "../pause.js";
import type { Consumer, Disposition, Envelope } from "../queue/transport.js";
import { ANSWERED_CHANNEL } from "../store/responses.js";
import type { Dispatcher } from "./dispatcher.js";
import type { BrokerParts } from "./parts.js";
import type { Recorder } from "./recorder.js";

const SWEEP_EVERY_MS = 200;
const CHECK_EVERY_MS = 1_000;
const SWEEP_SIZE = 100;
const RESPONSES_IN_HAND = 256;

/** All that a broker does unasked. Every broker does all of it, for any broker's messages. */
export class Upkeep {
  private readonly stopping = new AbortController();
  private readonly failing = new Set<string>();
  private readonly receivers: string[];
  private loops: Promise<void>[] = [];
  private consumers: Consumer[] = [];

  constructor(
    private readonly parts: BrokerParts,
    private readonly dispatcher: Dispatcher,
    private readonly recorder: Recorder,
  ) {
    this.receivers = parts.routing.receivers.map(({ name }) => name);
  }

  /** Whether the last round of every job went through. */
  get healthy(): boolean {
    return this.loops.length > 0 && this.failing.size === 0;
  }

  async start(): Promise<void> {
    const { routing, store } = this.parts;
    await this.tendQueues();
    this.consumers = this.receivers.flatMap((receiver) => {
      const { responses, failed } = routing.queues(receiver);
      return [
        this.consume(responses.name, (envelope) => this.recorder.takeResponse(receiver, envelope)),
        this.consume(failed.name, (envelope) => this.recorder.takeFailure(receiver, envelope)),
      ];
    });
    const listen = () =>
      store.database
        .listen(ANSWERED_CHANNEL, this.stopping.signal, (exchangeId) => this.lookFor(exchangeId))
        .catch((err) => this.parts.log.debug({ err }, "cannot listen for answers"));
    this.loops = [
      this.repeat("sweep the outbox", SWEEP_EVERY_MS, () => this.sweep()),
      this.repeat("tend the queues", CHECK_EVERY_MS, () => this.tendQueues()),
      this.repeat("listen for answers", SWEEP_EVERY_MS, listen),
      // Notifications are lost with their connection, and not sent when the recording broker has a caller too.
      this.repeat("look for answers", CHECK_EVERY_MS, async () => {
        for (const exchangeId of this.parts.waiters.exchangeIds()) this.lookFor(exchangeId);
      }),
    ];
    await Promise.all(this.consumers.map(({ started }) => started));
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await Promise.all([...this.loops, ...this.consumers.map((consumer) => consumer.stop())]);
  }

  /** Wakes those who wait here for an exchange, if the store has its answer. */
  lookFor(exchangeId: string): void {
    const { waiters, store, log } = this.parts;
    if (!waiters.has(exchangeId)) return;
    store.responses.current(exchangeId).then(
      (answer) => answer && waiters.wake(answer),
      (err) => log.debug({ exchangeId, err }, "cannot look for the answer"),
    );
  }

  private async sweep(): Promise<void> {
    const { store, transport } = this.parts;
    await this.dispatcher.noteConfirmed();
    for (const overdue of await store.outbox.takeOverdue(this.receivers, SWEEP_SIZE)) {
      await this.recorder.retryOrPark(overdue);
    }
    if (!transport.ready) return;
    const due = await store.outbox.take(this.receivers, SWEEP_SIZE);
    const dispatched = Promise.all(due.map((publication) => this.dispatcher.dispatch(publication)));
    // A full batch is awaited, so that a long outbox is held in memory only a batch at a time.
    if (due.length < SWEEP_SIZE || this.stopping.signal.aborted) return;
    await dispatched;
    return this.sweep();
  }

  /** Declares whatever is missing, and accounts for the messages that a queue no longer holds. */
  private async tendQueues(): Promise<void> {
    const { routing, transport, store, timing } = this.parts;
    const inUse = new Set((await store.outbox.inUse()).map(({ receiver, kind }) => `${receiver}.${kind}`));
    for (const receiver of this.receivers) {
      const queues = routing.queues(receiver);
      await transport.declare(queues.responses);
      await transport.declare(queues.failed);
      for (const kind of routing.kinds) {
        const { created, ready } = await transport.declare(queues.work(kind));
        if (created) await store.outbox.refill({ receiver, kind });
        else if (inUse.has(`${receiver}.${kind}`)) {
          await store.outbox.timeThoseTaken({ receiver, kind }, ready, timing.workTimeoutMs);
        }
      }
    }
  }

  /** Holds a delivery until it is committed, however long the database is away. */
  private consume(queue: string, take: (envelope: Envelope) => Promise<void>): Consumer {
    const { signal } = this.stopping;
    return this.parts.transport.consume(queue, RESPONSES_IN_HAND, async (envelope): Promise<Disposition> => {
      for (let failures = 1; ; failures++) {
        try {
          await take(envelope);
          return "ack";
        } catch (err) {
          if (failures === 1) this.parts.log.warn({ queue, err }, "cannot record a delivery yet");
          if (signal.aborted) return "requeue";
          await pause(backoffMs(failures, 50, 2_000), signal);
        }
      }
    });
  }

  private async repeat(job: string, everyMs: number, run: () => Promise<void>): Promise<void> {
    const { signal } = this.stopping;
    while (!signal.aborted) {
      try {
        await run();
        if (this.failing.delete(job)) this.parts.log.info(`can ${job} again`);
      } catch (err) {
        if (!this.failing.has(job)) this.parts.log.warn({ err }, `cannot ${job}`);
        this.failing.add(job);
      }
      await pause(everyMs, signal);
    }
  }
}
