import { CallbackAddresses } from "../broker/callback-addresses.js";
import type { Timing } from "../broker/parts.js";
import { Routing } from "../broker/routing.js";
import type { LoadedConfig } from "../config/config.js";
import { OperationalError } from "../log.js";
import type { Network } from "../networks/network.js";

// From the configuration to what the broker is built of.

const MIN_SECRET_LENGTH = 32;

export function routingOf(
  { receivers, defaultReceiver }: LoadedConfig,
  networks: Network[],
  queuePrefix: string,
): Routing {
  const named = Object.entries(receivers).map(([name, settings]) => ({ name, ...settings }));
  return new Routing(
    networks.flatMap(({ routes }) => routes),
    named,
    queuePrefix,
    defaultReceiver,
  );
}

export function timingOf(config: LoadedConfig): Timing {
  return {
    replyTimeoutMs: config.replyTimeoutSeconds * 1000,
    workTimeoutMs: config.workTimeoutSeconds * 1000,
    retryDelayMs: config.retryDelaySeconds * 1000,
    maxAttempts: config.maxAttempts,
    retentionMs: config.retentionDays && config.retentionDays * 86_400_000,
  };
}

export function callbackAddressesOf({ callbacks, isSandbox }: LoadedConfig): CallbackAddresses {
  const registrations = callbacks.map(({ url, senders, secretEnv }) => {
    const secret = process.env[secretEnv] ?? "";
    if (secret.length >= MIN_SECRET_LENGTH) return { url, senders, secret };
    throw new OperationalError(
      `Set ${secretEnv} to the secret for callbacks to ${url}, of ${MIN_SECRET_LENGTH} characters or more.`,
    );
  });
  return new CallbackAddresses(registrations, isSandbox);
}
