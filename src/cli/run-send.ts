import { Credentials } from "../client/credentials.js";
import { post, readResponse, type Target } from "../client/post.js";
import { readBytes } from "../config/text-file.js";
import { OperationalError } from "../log.js";
import type { SendOptions } from "./send.js";

export async function runSend(files: string[], options: SendOptions): Promise<void> {
  const target = targetOf(options);
  const credentials = new Credentials(target);
  // A mistyped name is found before anything is sent.
  for (const file of files) readBytes(file);
  for (const file of files) {
    const slow = setTimeout(
      () => console.error(`${file}: no answer from ${target.url} yet; still trying`),
      2_000,
    );
    try {
      const answer = await post(readBytes(file), target, credentials);
      console.log(answer.body.toString().replace(/\s*\n\s*/g, ""));
      // Only `$process-message` and its kin answer with a message, which may itself be a refusal.
      const mayRefuse = ['"MessageHeader"', '"OperationOutcome"'].every((type) => answer.body.includes(type));
      if (answer.status >= 300 || mayRefuse || answer.body.includes('"fatal-error"')) readResponse(answer);
    } catch (error) {
      console.error(`${file}: ${error instanceof Error ? error.message : error}`);
      process.exitCode = 1;
    } finally {
      clearTimeout(slow);
    }
  }
}

function targetOf({ url, path, timeout, tokenUrl, clientId, scope, ...files }: SendOptions): Target {
  if (!tokenUrl !== !clientId) throw new OperationalError("Give --token-url and --client-id together.");
  if (!files.cert !== !files.key) throw new OperationalError("Give --cert and --key together.");
  const [ca, cert, key] = [files.ca, files.cert, files.key].map((path) =>
    path ? readBytes(path) : undefined,
  );
  return {
    url,
    path,
    timeoutMs: Math.ceil(timeout * 1000),
    bearer: process.env.CLAIMWIRE_BEARER,
    oauth:
      tokenUrl && clientId
        ? { tokenUrl, clientId, scope, clientSecret: process.env.CLAIMWIRE_CLIENT_SECRET }
        : undefined,
    tls: { ca, cert, key },
  };
}
