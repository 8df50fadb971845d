import { validate as isUuid, v5 as namedUuid } from "uuid";
import type { PasRequest } from "./request.js";

/** The domains that RFC 2606 reserves for documentation. */
const PLACEHOLDER_SYSTEM = /^https?:\/\/(www\.)?example\.(com|net|org)(\/|$)/;

/**
 * Nobody keeps the identifiers of a placeholder system unique, and published examples share them. So that those can
 * be posted one after another, a sandbox tells them apart by the Claim's id too.
 */
function exampleNameOf({ message, claim: { id } }: PasRequest, isSandbox: boolean): string | undefined {
  const isExample = isSandbox && PLACEHOLDER_SYSTEM.test(message.bundle.identifier?.system ?? "");
  return isExample && !isUuid(id) ? id : undefined;
}

export function bundleKeyOf(request: PasRequest, isSandbox: boolean): string {
  const { system, value } = request.message.bundle.identifier ?? {};
  return JSON.stringify(["pas", system, value, exampleNameOf(request, isSandbox)]);
}

/** Made from the Claim's identifier, so that the journal lets that stand for one content only. */
export function headerIdOf(request: PasRequest, sender: string, isSandbox: boolean): string | undefined {
  const { system, value } = request.claim.identifier?.[0] ?? {};
  const name = JSON.stringify(["pas", sender, system, value, exampleNameOf(request, isSandbox)]);
  return value && namedUuid(Buffer.from(name), namedUuid.URL);
}
