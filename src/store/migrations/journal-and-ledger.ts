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
  -- The claim that a reversal was matched to.
  claim_id uuid,
  -- The JSON that workers get, and the bytes that arrived where those differ.
  body bytea,
  original bytea
);
alter table claimwire.exchanges alter body set storage external;
create index on claimwire.exchanges (sender, (facts ->> 'traceNumber')) where kind = 'claim';
create index on claimwire.exchanges (sender, (facts ->> 'rxNumber')) where kind = 'claim';
create index on claimwire.exchanges (header_id);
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
  body bytea
) with (toast_tuple_target = 8160);
create unique index on claimwire.responses (exchange_id) where final;
create index on claimwire.responses (exchange_id) where not final;
create index on claimwire.responses (sender, id);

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
create index on claimwire.ledger (sender, reference_number);

create table claimwire.audit (
  id bigint generated always as identity,
  recorded_at timestamptz not null,
  action text not null,
  caller text,
  address text,
  route text not null,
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
create trigger append_only before update or delete or truncate on claimwire.audit
  for each statement execute function claimwire.refuse_change();
`;
