import { sharedSystem } from "../../support/system.js";
import { callerFor, restProvider, scriptedWorker } from "../rest.js";

export const SUBMIT = "Claim/$submit";
export const scripts = new Map();
/** A broker with sign-in, and one that hardly waits. */
export const urls = { closed: "", hasty: "" };
export const system = sharedSystem(async (system) => {
  const networks = { fais: {} };
  await system.broker({ networks });
  const callers = Object.fromEntries(
    ["A", "B", "LATE", "SLOW", "FAILING", "RENAMED"].map((id) => [id.toLowerCase(), callerFor(id)]),
  );
  callers.limited = { ...callerFor("LIMITED"), rateLimits: { claim: 1 } };
  urls.closed = (await system.broker({ networks, callers })).url;
  urls.hasty = (await system.broker({ networks, callers, replyTimeoutSeconds: 0.05 })).url;
  await scriptedWorker(system, scripts);
});
export const provider = (options?) => restProvider(system, "/fais", options);
export const collection = (...resources) => ({
  resourceType: "Bundle",
  type: "collection",
  entry: resources.map((resource) => ({
    fullUrl: `https://h.example/${resource.resourceType}/${resource.id}`,
    resource,
  })),
});
