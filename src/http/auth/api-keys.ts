import { createHash, randomBytes } from "node:crypto";

const PREFIX = "cw_";

export function newApiKey(): string {
  return PREFIX + randomBytes(32).toString("base64url");
}

export function isApiKey(credential: string): boolean {
  return credential.startsWith(PREFIX);
}

/** A key is random and long, so a fast hash without salt is enough. */
export function hashOf(apiKey: string): string {
  return `sha256:${createHash("sha256").update(apiKey).digest("hex")}`;
}
