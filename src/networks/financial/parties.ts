import type { Reference } from "fhir/r4.js";
import { type Caller, speaksFor } from "../../broker/caller.js";
import { MessageContent } from "../../fhir/focus.js";
import { BROKER_ENDPOINT, type Message } from "../../fhir/message.js";
import { Refusal } from "../../fhir/refusal.js";

export function address(message: Message, sender: string, payer: string | undefined): Message {
  message.header.sender = { identifier: { value: sender } };
  if (payer)
    message.header.destination = [{ endpoint: BROKER_ENDPOINT, receiver: { identifier: { value: payer } } }];
  return message;
}

/** Names the parties by the focus's own provider and insurer: by an identifier, or else by the reference itself. */
export function addressByFocus(
  message: Message,
  caller: Caller,
  provider: Reference | undefined,
  insurer: Reference | undefined,
): Message {
  const content = new MessageContent(message);
  const focus = content.resolve({ entry: 0 }, message.header.focus?.[0]) ?? { entry: 0, path: "Bundle" };
  const identifiersOf = (party: Reference | undefined) =>
    content.identifiersOf(focus, party).flatMap(({ value }) => value ?? []);
  const identifiers = identifiersOf(provider);
  const sender = identifiers.find((name) => speaksFor(caller, name)) ?? identifiers[0] ?? provider?.reference;
  if (!sender)
    throw Refusal.of(
      "missing-element",
      "Name the provider, by an identifier or a reference.",
      `${focus.path}.provider`,
    );
  return address(message, sender, identifiersOf(insurer)[0]);
}

export function senderOfWrapped({ header }: Message): string {
  return header.sender?.identifier?.value ?? "";
}

/** Whom a caller stands for when a request names no provider. */
export function soleSenderOf({ senders, name }: Caller): string | undefined {
  if (senders === "any") return name;
  return senders.size === 1 ? [...senders][0] : undefined;
}
