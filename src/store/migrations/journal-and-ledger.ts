export const journalAndLedger = `
-- One row for each request that was taken.
create table claimwire.exchanges (
  id uuid primary key,
  number bigint generated always as identity,
  received_at timestamptz not null default now(),
  sender text not null,
  receiver text not null,
  kind text not null,
  event text not null,
  header_id text not null,
  fingerprint bytea not null,
  traceparent text not null,
  request_id text not null,
  -- What a claim says of itself, or a reversal of its claim.
  facts jsonb not null,
  -- The earlier exchange that this one was matched to.
  claim_id uuid,
  -- The JSON that workers get, and the bytes that arrived where those differ.
  body bytea,
  original bytea
);
alter table claimwire.exchanges alter body set storage external;
create index on claimwire.exchanges ((facts ->> 'traceNumber'), sender);
create index on claimwire.exchanges ((facts ->> 'rxNumber'), sender);
create index on claimwire.exchanges (sender, id);
create index on claimwire.exchanges (header_id);
create index on claimwire.exchanges using gin ((facts -> 'aliases')) where facts ? 'aliases';
create index on claimwire.exchanges (event, id);
-- The reference number that the broker offers.
create index on claimwire.exchanges ((number % 1000000000));
create index on claimwire.exchanges (claim_id) where claim_id is not null;

-- Every id that a sender has used, as a hash of sender, element and value.
create table claimwire.message_ids (
  key uuid primary key,
  exchange_id uuid not null
);

-- One row for each exchange that has no final response yet.
create table claimwire.outbox (
  exchange_id uuid primary key,
  receiver text not null,
  kind text not null,
  -- due: to be published at due_at. queued: confirmed by the queue; due_at is set once it has left it.
  -- waiting: a reversal, until waits_for is answered. deferred: answered "queued". parked: given up on.
  state text not null default 'due' check (state in ('due', 'queued', 'waiting', 'deferred', 'parked')),
  attempt integer not null default 1,
  due_at timestamptz,
  queued_at timestamptz,
  waits_for uuid,
  -- What a "queued" response gave.
  reference_number text,
  -- Where answers are to be posted.
  callback jsonb
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);

-- When each attempt was confirmed by its queue, or failed.
create table claimwire.attempts (
  exchange_id uuid not null,
  attempt integer not null,
  event text not null check (event in ('queued', 'failed')),
  at timestamptz not null
);
create index on claimwire.attempts (exchange_id);

create table claimwire.responses (
  -- For one sender, ids rise in the order of commit.
  id bigint generated always as identity primary key,
  exchange_id uuid not null,
  sender text not null,
  recorded_at timestamptz not null default now(),
  result text not null,
  final boolean not null,
  -- What was read from the body for the ledger. It outlives pruning.
  booking json,
  -- What the sender gets, and what the worker sent where a network has reshaped that.
  body bytea,
  original bytea
) with (toast_tuple_target = 8160);
create unique index on claimwire.responses (exchange_id) where final;
create index on claimwire.responses (exchange_id) where not final;
create index on claimwire.responses (sender, id);
create index on claimwire.responses (result, exchange_id) where final and result <> 'accepted';

-- The last response whose exchange has had its bodies pruned.
create table claimwire.pruning (position bigint not null);
insert into claimwire.pruning values (0);

-- Answers that are still to be posted to their sender.
create table claimwire.callbacks (
  exchange_id uuid primary key,
  sender text not null,
  callback jsonb not null,
  due_at timestamptz not null default now(),
  failures integer not null default 0,
  turn integer not null default 1
);
create index on claimwire.callbacks (due_at);

-- Live paid claims whose answer has not been handed to their sender.
create table claimwire.undelivered (exchange_id uuid primary key)
  with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 5000);

-- What workers sent that failed the broker's checks.
create table claimwire.bad_responses (
  id bigint generated always as identity primary key,
  recorded_at timestamptz not null default now(),
  receiver text not null,
  exchange_id uuid,
  issues json not null,
  body bytea
);
create index on claimwire.bad_responses (exchange_id);

create table claimwire.ledger (
  -- For one sender, positions rise in the order of commit.
  position bigint generated always as identity,
  exchange_id uuid primary key,
  reverses uuid references claimwire.ledger,
  receiver text not null,
  sender text not null,
  day date not null,
  kind text not null check (kind in ('claim', 'reversal', 'prior-day-reversal')),
  payee text not null check (payee in ('provider', 'subscriber')),
  -- Negative for a reversal.
  amount_cents bigint not null,
  currency text not null,
  reference_number text,
  rx_number text,
  carrier text,
  group_number text,
  check (case kind when 'claim' then reverses is null and amount_cents >= 0
                   else reverses is not null and amount_cents <= 0 end)
);
create unique index on claimwire.ledger (reverses) where reverses is not null;
create index on claimwire.ledger (sender, receiver, day, position);
create index on claimwire.ledger (reference_number);
create index on claimwire.ledger using brin (day, position);

-- What settle has done. A run covers the pay-provider entries up to both its day and its position.
create table claimwire.settlement_runs (
  receiver text,
  through date,
  position bigint not null,
  previous_through date not null,
  previous_position bigint not null,
  created_at timestamptz not null default now(),
  payment_date date not null,
  primary key (receiver, through)
);

create table claimwire.settlements (
  id uuid primary key default gen_random_uuid(),
  number bigint generated always as identity,
  notice_id uuid not null unique default gen_random_uuid(),
  receiver text not null,
  through date not null,
  sender text not null,
  currency text not null,
  first_day date not null,
  entry_count bigint not null,
  entries_cents bigint not null,
  -- What the sender still owed from its settlement before.
  carried_in_cents bigint not null check (carried_in_cents <= 0),
  unique (sender, receiver, currency, through),
  foreign key (receiver, through) references claimwire.settlement_runs
);
create index on claimwire.settlements (receiver, through, number);

create table claimwire.acknowledgements (
  id uuid primary key,
  settlement_id uuid not null unique references claimwire.settlements,
  received_at timestamptz not null default now(),
  body bytea not null
);

create table claimwire.audit (
  id bigint generated always as identity,
  recorded_at timestamptz not null,
  action text not null,
  caller text,
  address text,
  route text not null,
  transaction text,
  request_id text,
  sender text,
  receiver text,
  kind text,
  exchange_id uuid,
  refusal text,
  primary key (recorded_at, id)
);
create index on claimwire.audit (exchange_id) where exchange_id is not null;

create function claimwire.refuse_change() returns trigger language plpgsql as $$
begin
  raise exception '%.% is append-only', tg_table_schema, tg_table_name;
end $$;
create trigger append_only before update or delete or truncate on claimwire.ledger
  for each statement execute function claimwire.refuse_change();
create trigger append_only before update or delete or truncate on claimwire.settlement_runs
  for each statement execute function claimwire.refuse_change();
create trigger append_only before update or delete or truncate on claimwire.settlements
  for each statement execute function claimwire.refuse_change();
create trigger append_only before update or delete or truncate on claimwire.audit
  for each statement execute function claimwire.refuse_change();
`;
