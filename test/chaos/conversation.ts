import { createHash, randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Bundle } from "fhir/r4.js";
import { type Answer, readAnswer } from "./answers.js";
import { call, type Reply } from "./http.js";
import type { Habit } from "./workload.js";

const ACKNOWLEDGING = [200, 202, 504];
const TRY_AGAIN = [429, 503];
const MAX_PAUSE_MS = 1_000;

/** What all pharmacies share. */
export interface Line {
  brokers: string[];
  givenUp: AbortSignal;
  count(event: string): void;
}

/** One message, and all that its pharmacy ever heard of it. */
export class Conversation {
  readonly headerId = randomUUID();
  /** Every exchange that a broker said it had stored the message as. */
  readonly exchangeIds = new Set<string>();
  /** Final answers, by the hash of their bytes. */
  readonly answers = new Map<string, Answer>();
  readonly surprises: string[] = [];
  private sends = 0;
  private isToldToResend = false;

  constructor(
    private readonly line: Line,
    private readonly habit: Habit,
  ) {}

  get answer(): Answer | undefined {
    return [...this.answers.values()][0];
  }

  /** Resends or polls until there is a final answer. */
  async pursue(request: Bundle, onAcknowledged = () => {}): Promise<void> {
    const { firstBroker, toBothBrokers, onlyPolls, isAsync } = this.habit;
    if (toBothBrokers) this.line.count("sent to both brokers at once");
    for (let turn = 0; !this.line.givenUp.aborted; turn++) {
      const broker = firstBroker + turn;
      const [exchangeId] = this.exchangeIds;
      const polls = exchangeId && (onlyPolls || isAsync) && !this.isToldToResend;
      const brokers = toBothBrokers ? [broker, broker + 1] : [broker];
      if (polls) await this.poll(broker, exchangeId);
      else await Promise.all(brokers.map((each) => this.send(each, request, isAsync)));
      if (this.exchangeIds.size > 0) onAcknowledged();
      if (this.answer) return this.line.count("answered");
      if (this.surprises.length > 0) return;
      await sleep(Math.min(100 * 2 ** turn, MAX_PAUSE_MS));
    }
  }

  async resendNeedlessly(request: Bundle): Promise<void> {
    if (!this.habit.resendsWhenAnswered || !this.answer) return;
    this.line.count("resends of answered messages");
    await this.send(this.habit.firstBroker + 1, request, false);
  }

  private async send(broker: number, request: Bundle, isAsync: boolean): Promise<void> {
    const isResend = this.sends++ > 0;
    const renews = isResend && this.habit.renewsBundleId;
    if (isResend) this.line.count("resends");
    if (renews) this.line.count("resends under a new Bundle.id");
    const body = JSON.stringify(renews ? { ...request, id: randomUUID() } : request);
    this.hear(await call(this.urlAt(broker, `/$process-message${isAsync ? "?async=true" : ""}`), body));
  }

  private async poll(broker: number, exchangeId: string): Promise<void> {
    this.line.count("polls");
    this.hear(await call(this.urlAt(broker, `/responses/${exchangeId}`)));
  }

  private urlAt(broker: number, path: string): URL {
    return new URL(path, this.line.brokers[broker % this.line.brokers.length]);
  }

  private hear(reply: Reply | undefined): void {
    this.line.count(reply ? `HTTP ${reply.status}` : "HTTP connection failed");
    if (!reply || TRY_AGAIN.includes(reply.status)) return;
    if (!ACKNOWLEDGING.includes(reply.status)) {
      this.surprises.push(`${reply.status} ${reply.body}`);
      return;
    }
    const exchangeId = reply.location?.split("/").at(-1);
    if (exchangeId) this.exchangeIds.add(exchangeId);
    this.isToldToResend = false;
    if (reply.status !== 200) return;
    const answer = readAnswer(JSON.parse(reply.body));
    if (answer.code === "transient-error") {
      this.isToldToResend = true;
      this.line.count("told to resend by a transient-error");
      return;
    }
    if (answer.code !== "ok") this.surprises.push(reply.body);
    this.answers.set(createHash("sha256").update(reply.body).digest("base64"), answer);
  }
}
