import { type ConsumeMessage, IllegalOperationError } from "amqplib";
import { type Log, OperationalError } from "../log.js";
import { backoffMs, pause } from "../pause.js";
import type { RabbitConnection } from "./rabbitmq-connection.js";
import { Settler } from "./rabbitmq-settler.js";
import type { Consumer, DeliveryHandler } from "./transport.js";

const QUICK_TRIES = 60;

/** Consumes one queue, on a new channel whenever the last one closes or RabbitMQ cancels it. */
export class RabbitConsumer implements Consumer {
  readonly started: Promise<void>;
  private readonly running: Promise<void>;
  private readonly stopping = new AbortController();
  private readonly inHand = new Set<Promise<void>>();
  private failures = 0;
  private hasConsumed = false;

  constructor(
    private readonly connection: RabbitConnection,
    private readonly queue: string,
    private readonly concurrency: number,
    private readonly handle: DeliveryHandler,
    private readonly log: Log,
  ) {
    let onStart = () => {};
    this.started = new Promise((resolve) => {
      onStart = resolve;
    });
    this.running = this.run(onStart);
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    await this.running;
    await Promise.all(this.inHand);
  }

  private async run(onStart: () => void): Promise<void> {
    while (!this.stopping.signal.aborted) {
      await this.consumeOnce(onStart).catch((error) => {
        const err = OperationalError.from(`Cannot consume ${this.queue}`, error);
        this.log[this.failures === 0 ? "warn" : "debug"]({ err }, "waiting for the queue");
      });
      // A worker may have a handler for a kind that the broker does not route, and RabbitMQ logs each try.
      const ceilingMs = this.hasConsumed || this.failures < QUICK_TRIES ? 2_000 : 30_000;
      await pause(backoffMs(++this.failures, 50, ceilingMs), this.stopping.signal);
    }
  }

  private async consumeOnce(onStart: () => void): Promise<void> {
    const { signal } = this.stopping;
    const channel = await this.connection.channel();
    // A delivery is settled only on its own channel: on a later one the same tag is another message.
    const settler = new Settler(channel);
    let end = () => {};
    const ended = new Promise<void>((resolve) => {
      end = resolve;
    });
    channel.on("close", end);
    signal.addEventListener("abort", end);
    try {
      await channel.prefetch(this.concurrency);
      const { consumerTag } = await channel.consume(this.queue, (message) =>
        message ? this.deliver(settler, message) : end(),
      );
      if (this.failures > 0) this.log.info({ queue: this.queue }, "consuming");
      this.failures = 0;
      this.hasConsumed = true;
      onStart();
      if (!signal.aborted) await ended;
      if (!signal.aborted) return;
      await channel.cancel(consumerTag);
      await Promise.all(this.inHand);
    } finally {
      signal.removeEventListener("abort", end);
      await channel.close().catch(() => {});
    }
  }

  private deliver(settler: Settler, message: ConsumeMessage): void {
    const { correlationId = "", headers = {} } = message.properties;
    const settled = settler
      .settle(message, this.handle({ correlationId, headers, body: message.content }))
      .catch((error) => {
        // The channel is gone, so RabbitMQ has already put the message back.
        if (!(error instanceof IllegalOperationError)) throw error;
      })
      .finally(() => this.inHand.delete(settled));
    this.inHand.add(settled);
  }
}
