import { type IncomingMessage, request } from "node:http";
import { text } from "node:stream/consumers";

const SILENCE_MS = 30_000;

export interface Reply {
  status: number;
  location?: string;
  body: string;
}

/** A POST if there is a body, else a GET. Gives nothing if the connection fails. */
export async function call(url: URL, body?: string): Promise<Reply | undefined> {
  const options = body ? { method: "POST", headers: { "content-type": "application/fhir+json" } } : {};
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request(url, options, resolve).on("error", reject);
      outgoing.setTimeout(SILENCE_MS, () => outgoing.destroy()).end(body);
    });
    const location = response.headers["content-location"];
    return { status: response.statusCode ?? 0, location, body: await text(response) };
  } catch {
    return undefined;
  }
}
