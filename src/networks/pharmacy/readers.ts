import type { Reading, Verdict } from "../../broker/route.js";
import { dayIn } from "../../fhir/days.js";
import { MessageContent } from "../../fhir/focus.js";
import type { Message } from "../../fhir/message.js";
import type { Exchange } from "../../store/exchange.js";
import { readClaim } from "./claim.js";
import { readClaimAnswer } from "./claim-answer.js";
import { readDetailsAnswer } from "./details.js";
import type { PharmacyKind } from "./events.js";
import type { Conventions } from "./mapping.js";
import { readPharmacy } from "./parties.js";
import { readQuery } from "./query.js";
import { readReversalAnswer, readReversalRequest } from "./reversal.js";
import { readTotalsAnswer } from "./totals.js";

interface Reader {
  request(message: Message, conventions: Conventions): Reading;
  response(message: Message, conventions: Conventions, exchange: Exchange): Verdict;
}

const senderOf = (message: Message) => readPharmacy(message, new MessageContent(message));

function queryReader(
  kind: "totals" | "details",
  readAnswer: typeof readTotalsAnswer | typeof readDetailsAnswer,
): Reader {
  return {
    request: (message, conventions) => ({
      facts: { traceNumber: readQuery(message, kind, conventions).traceNumber },
      sender: senderOf(message),
    }),
    response: (message, conventions) => ({
      result:
        readAnswer(message, conventions.currency, conventions).status === "accepted"
          ? "answered"
          : "rejected",
    }),
  };
}

/** What each kind of pharmacy message means to the journal and the ledger. */
export const READERS: Record<PharmacyKind, Reader> = {
  claim: {
    request(message, conventions) {
      const { pharmacy, traceNumber, rxNumber, payee, member } = readClaim(message, conventions);
      return {
        sender: pharmacy,
        facts: { traceNumber, rxNumber, payee, carrier: member.carrier, group: member.group },
      };
    },
    response(message, { currency, timeZone }, { facts }) {
      const { status, adjudicationDate, referenceNumber, planPaysCents, payee } = readClaimAnswer(
        message,
        currency,
        timeZone,
      );
      if (status !== "accepted") return { result: status };
      const payment = { amountCents: planPaysCents, currency, payee: payee ?? facts.payee ?? "provider" };
      return { result: status, booking: { day: adjudicationDate, referenceNumber, payment } };
    },
  },
  reversal: {
    request: (message, conventions) => ({
      facts: readReversalRequest(message, conventions),
      sender: senderOf(message),
    }),
    response(message, conventions) {
      const { status, adjudicationDate, referenceNumber } = readReversalAnswer(message, conventions);
      if (status !== "accepted") return { result: status };
      return {
        result: status,
        booking: { day: adjudicationDate ?? dayIn(conventions.timeZone, new Date()), referenceNumber },
      };
    },
  },
  totals: queryReader("totals", readTotalsAnswer),
  details: queryReader("details", readDetailsAnswer),
};
