import type { ConfirmChannel } from "amqplib";
import { OperationalError } from "../log.js";
import { withDeadline } from "../pause.js";
import type { RabbitConnection } from "./rabbitmq-connection.js";
import type { Destination, Envelope } from "./transport.js";

/** RabbitMQ sets no bound on a confirm. */
const CONFIRM_TIMEOUT_MS = 10_000;

export class RabbitPublisher {
  private channel?: Promise<ConfirmChannel>;
  private published = 0;
  /** RabbitMQ confirms an unroutable message too, just after it returns it. */
  private readonly returned = new Set<string>();

  constructor(private readonly connection: RabbitConnection) {}

  async publish(destination: Destination, envelope: Envelope): Promise<void> {
    try {
      if (this.connection.blocked) throw new Error("the connection is blocked");
      await withDeadline(this.send(destination, envelope), CONFIRM_TIMEOUT_MS, () => new Error("no confirm"));
    } catch (error) {
      throw OperationalError.from(`Cannot publish to ${Object.values(destination)}`, error);
    }
  }

  private async send(destination: Destination, { correlationId, headers, body }: Envelope): Promise<void> {
    this.channel ??= this.open().catch((error) => {
      this.channel = undefined;
      throw error;
    });
    const channel = await this.channel;
    const [exchange, routingKey] =
      "queue" in destination ? ["", destination.queue] : [destination.exchange, ""];
    const messageId = String(++this.published);
    const contentType = "application/fhir+json";
    const options = { persistent: true, mandatory: true, contentType, correlationId, messageId, headers };
    return new Promise((resolve, reject) => {
      channel.publish(exchange, routingKey, body, options, (error) => {
        if (this.returned.delete(messageId)) reject(new Error("no queue took the message"));
        else if (error) reject(error);
        else resolve();
      });
    });
  }

  private async open(): Promise<ConfirmChannel> {
    const channel = await this.connection.channel();
    channel.on("return", ({ properties }) => this.returned.add(properties.messageId));
    channel.on("close", () => {
      this.channel = undefined;
    });
    return channel;
  }
}
