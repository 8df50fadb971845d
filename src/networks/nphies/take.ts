import type { Database } from "../../store/database.js";
import type { PollFilter } from "./poll-filter.js";
import { type FirstStored, IN_MAILBOX, type Mailbox } from "./queue.js";

export interface Poll extends FirstStored {
  /** Ids of the queue, oldest first. */
  taken: string[];
  hasMore: boolean;
}

const MAX_REPLY_BYTES = 10_000_000;
const BYTES_A_SETTLED_ENTRY = 600;
/** The network's limit on a connection: a reply that has not left by then never will. */
const HOLD = "interval '60 seconds'";
const POLL_COLUMNS = `fingerprint, answered_at as at, taken, has_more as "hasMore"`;

const TAKE = `
  with due as (
    select q.id, q.position, ready.at,
      coalesce(length(q.body), length(r.body), s.entry_count * ${BYTES_A_SETTLED_ENTRY}) as bytes
    from claimwire_nphies.queue q
      left join claimwire.responses r on r.exchange_id = q.id and r.final
      left join claimwire.settlements s on s.id = q.id,
      lateral (select coalesce(r.recorded_at, q.queued_at) as at) ready
    where ${IN_MAILBOX} and sent_at is null and (held_until is null or held_until < now())
      and (source <> 'exchange' or r.body is not null)
      and ($3::text[] is null or event = any ($3)) and event <> all ($4) and ($5::text is null or $5 = any (names))
      and ($6::timestamptz is null or ready.at >= $6) and ($7::timestamptz is null or ready.at < $7)
    order by ready.at, q.position limit $8::int + 1
  ), fitting as (
    select id, rank from (
      select id, row_number() over queue as rank, sum(bytes) over queue as bytes from due
      window queue as (order by at, position)
    ) counted where rank <= $8 and (rank = 1 or bytes <= ${MAX_REPLY_BYTES})
  ), held as (
    update claimwire_nphies.queue set held_until = now() + ${HOLD} where id in (select id from fitting)
  )
  insert into claimwire_nphies.polls (id, fingerprint, taken, has_more)
  values ($9, $10, array(select id from fitting order by rank), (select count(*) from due) > (select count(*) from fitting))
  returning ${POLL_COLUMNS}`;

/** What a poll takes from the queue, or took when it first came. A provider's polls take turns. */
export function take(
  database: Database,
  { provider, receivers }: Mailbox,
  { only, except, name, from, until, count }: PollFilter,
  { id, fingerprint }: { id: string; fingerprint: Buffer },
): Promise<Poll | undefined> {
  return database.transaction(async (transaction) => {
    await transaction.query("select pg_advisory_xact_lock(hashtext('claimwire poll'), hashtext($1))", [
      provider,
    ]);
    const [earlier] = await transaction.query<Poll>(
      `select ${POLL_COLUMNS} from claimwire_nphies.polls where id = $1`,
      [id],
    );
    const values = [provider, receivers, only, except, name, from, until, count, id, fingerprint];
    return earlier ?? (await transaction.query<Poll>(TAKE, values))[0];
  });
}
