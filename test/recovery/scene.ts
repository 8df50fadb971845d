import { connect } from "amqplib";
import { expect, vi } from "vitest";
import { Database } from "../../src/store/database.js";
import { amqpUrl } from "../services/index.js";
import { startTcpProxy } from "../services/tcp-proxy.js";
import { dispense, focusOf, headerOf, payInFull } from "../support/messages.js";
import { ownSystem, silent } from "../support/system.js";

export const ASYNC = { path: "/$process-message?async=true" };

export const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 25 });

/** The claim's disposition, or whatever came in its place. */
export function outcomeOf({ status, json }) {
  if (status !== 200) return status;
  const { code } = headerOf(json).response;
  return code === "ok" ? focusOf(json).disposition : code;
}

/** A system of the test's own, with the means to break it and to see what came of that. */
export async function scene() {
  const system = await ownSystem();
  // It only builds messages, so it needs no broker.
  const pharmacy = system.pharmacy({ url: "urn:claimwire:broker" });
  /** One entry for each time that the paying worker was asked. */
  const asked = [];

  async function proxyTo(url) {
    const proxy = await startTcpProxy(url);
    system.onClose(proxy.stop);
    return proxy;
  }

  const inOutbox = async (state) =>
    (await system.sql("select from claimwire.outbox where state = $1", [state])).length;

  return {
    system,
    pharmacy,
    asked,
    proxyTo,
    claimQueue: system.queues().work("claim").name,
    claim: () => pharmacy.dispenseClaim(dispense()),
    send: async (request, options?) => outcomeOf(await system.post(request, options)),
    readiness: (status) => until(async () => (await system.fetch("/readyz")).status === status),
    outboxHas: (count, state) => until(async () => (await inOutbox(state)) === count),

    /** Starts a worker that pays in full once `before` has settled. */
    payer({ before = (_claim) => {}, ...options } = {}) {
      async function claim(request, context) {
        asked.push({ ...context, rxNumber: request.rxNumber });
        await before(request);
        return payInFull.claim(request);
      }
      return system.worker({ ...payInFull, claim }, options);
    },

    async rabbitBehindProxy() {
      const proxy = await proxyTo(amqpUrl);
      return { proxy, transport: system.transport(proxy.url) };
    },

    async databaseBehindProxy() {
      const proxy = await proxyTo(system.databaseUrl);
      const database = new Database(proxy.url, silent);
      system.onClose(() => database.close());
      return { proxy, database };
    },

    async channel(url = amqpUrl) {
      const connection = await connect(url, { noDelay: true });
      system.onClose(() => connection.close());
      return connection.createChannel();
    },

    /** Waits until nothing is unanswered, and expects one final response and one entry for each message. */
    async expectBooked(count) {
      await until(async () => (await system.sql("select from claimwire.outbox")).length === 0);
      const [counts] = await system.sql(`select
        (select count(*) from claimwire.exchanges) as exchanges,
        (select count(*) from claimwire.responses where final) as responses,
        (select count(*) from claimwire.ledger) as entries,
        (select count(*) from claimwire.bad_responses) as bad`);
      expect(counts).toEqual({ exchanges: count, responses: count, entries: count, bad: 0 });
    },
  };
}

/** Notes how each of a transport's publishes ends. `before` runs ahead of each. */
export function watchPublishes(transport, before = async () => {}) {
  const publish = transport.publish.bind(transport);
  const seen = { confirmed: 0, failures: [] };
  transport.publish = async (...message) => {
    await before();
    await publish(...message).catch((error) => {
      seen.failures.push(error.message);
      throw error;
    });
    seen.confirmed++;
  };
  return seen;
}

export const times = (count, make) => Array.from({ length: count }, make);
