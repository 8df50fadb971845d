import type { OperationOutcome } from "fhir/r4.js";
import { decodeResource } from "../fhir/codec.js";
import { MessageContent } from "../fhir/focus.js";
import { isObject } from "../fhir/json.js";
import { type Message, readMessage } from "../fhir/message.js";
import { ERROR_SYSTEM } from "../fhir/refusal.js";
import { backoffMs, pause } from "../pause.js";

const RETRIED_STATUSES = [408, 429, 500, 502, 503, 504];

export interface Problem {
  /** A code of the broker's catalogue, such as `invalid-amount`. */
  code?: string;
  message: string;
  /** The element at fault, in FHIRPath. */
  expression?: string;
}

/** The message was not processed, and sending it again unchanged will not help. */
export class RefusedError extends Error {
  override readonly name = "RefusedError";

  constructor(
    readonly status: number,
    readonly problems: Problem[],
  ) {
    const lines = problems.map(({ expression, message }) =>
      expression ? `${expression}: ${message}` : message,
    );
    super(lines.join("\n") || `The server answered with status ${status}.`);
  }
}

/** The message may or may not have been processed. Send the same request again later, or reverse the claim. */
export class NoAnswerError extends Error {
  override readonly name = "NoAnswerError";
}

export interface PostOptions {
  /** The broker's base URL. */
  url: string;
  /** How long to keep resending. 60 seconds unless stated. */
  timeoutMs?: number;
}

export interface HttpAnswer {
  status: number;
  body: Buffer;
}

/** Posts the same bytes, and so the same ids, until there is an answer that another try would not change. */
export async function post(
  body: string | Uint8Array,
  { url, timeoutMs = 60_000 }: PostOptions,
  cancel?: AbortSignal,
): Promise<HttpAnswer> {
  const address = new URL(`${url.replace(/(\/\$process-message)?\/*$/, "")}/$process-message`);
  const timeUp = AbortSignal.timeout(timeoutMs);
  const signal = cancel ? AbortSignal.any([timeUp, cancel]) : timeUp;
  // Past the mark and the zeros of any Unicode encoding.
  const isXml =
    typeof body !== "string" && /^[^{]*</.test(Buffer.from(body.subarray(0, 64)).toString("latin1"));
  const headers = {
    "content-type": `application/fhir+${isXml ? "xml" : "json"}`,
    accept: "application/fhir+json",
  };
  let last = "no response came";
  for (let tries = 1; !timeUp.aborted && !cancel?.aborted; tries++) {
    let retryAfterMs = 0;
    try {
      const response = await fetch(address, { method: "POST", headers, body, signal, redirect: "manual" });
      const answer = { status: response.status, body: Buffer.from(await response.arrayBuffer()) };
      if (!RETRIED_STATUSES.includes(answer.status) && !isTransient(answer)) return answer;
      last = answer.status === 200 ? "the receiver failed" : `the status was ${answer.status}`;
      retryAfterMs = Number(response.headers.get("retry-after")) * 1000 || 0;
    } catch (error) {
      if (!signal.aborted)
        last = error instanceof Error && error.cause instanceof Error ? error.cause.message : String(error);
    }
    await pause(retryAfterMs + backoffMs(tries, 100, 5_000), signal);
  }
  throw new NoAnswerError(`No answer from ${address.origin}; at the last try, ${last}.`);
}

function isTransient({ status, body }: HttpAnswer): boolean {
  return (
    status === 200 &&
    body.includes("transient-error") &&
    readMessage(decodeResource(body).value).header.response?.code === "transient-error"
  );
}

/** The response message. Throws a RefusedError for an HTTP error or a `fatal-error`. */
export function readResponse({ status, body }: HttpAnswer): Message {
  if (status !== 200) throw new RefusedError(status, problemsOf(outcomeIn(body)));
  const message = readMessage(decodeResource(body).value);
  const { response } = message.header;
  if (response?.code !== "fatal-error") return message;
  throw new RefusedError(
    status,
    problemsOf(
      new MessageContent(message).follow({ entry: 0 }, response.details, "OperationOutcome")?.resource,
    ),
  );
}

function outcomeIn(body: Buffer): OperationOutcome | undefined {
  const isOutcome = (value: unknown): value is OperationOutcome =>
    isObject(value) && value.resourceType === "OperationOutcome" && Array.isArray(value.issue);
  try {
    const { value } = decodeResource(body);
    return isOutcome(value) ? value : undefined;
  } catch {
    // A proxy's error page.
    return undefined;
  }
}

function problemsOf(outcome: OperationOutcome | undefined): Problem[] {
  const errors = outcome?.issue.filter(({ severity }) => severity === "error" || severity === "fatal") ?? [];
  return errors.map(({ code, details, diagnostics, expression }) => ({
    code: details?.coding?.find(({ system }) => system === ERROR_SYSTEM)?.code,
    message: details?.text ?? diagnostics ?? code,
    expression: expression?.[0],
  }));
}
