import type { BadResponse } from "../../store/attention.js";
import type { Queryable } from "../../store/database.js";

/** Those whose exchange is unknown or still unanswered, newest first. */
export function openBadResponses(
  database: Queryable,
  receivers: readonly string[] | null,
  count: number,
): Promise<Omit<BadResponse, "body">[]> {
  return database.query(
    `select id, recorded_at as "recordedAt", receiver, exchange_id as "exchangeId", issues from claimwire.bad_responses b
     where ($1::text[] is null or receiver = any ($1))
       and (exchange_id is null or exists (select from claimwire.outbox where exchange_id = b.exchange_id))
     order by id desc limit $2`,
    [receivers, count],
  );
}
