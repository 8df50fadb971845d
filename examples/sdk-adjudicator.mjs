// Pays any claim up to 500.00, less a copay of 2.00. Run it with: claimwire worker <this file>
// A request can come twice. Once a decision changes records of yours, keep it under context.exchangeId.

/** @type {import("claimwire/worker").Handlers} */
export default {
  async claim({ totalCents }) {
    if (totalCents > 500_00) return { status: "rejected", codes: ["D6"] };
    const copayCents = Math.min(totalCents, 2_00);
    return { status: "accepted", planPaysCents: totalCents - copayCents, copayCents };
  },

  // The broker has already matched the reversal to one live claim.
  async reversal() {
    return { status: "accepted" };
  },
};
