import type { Schema } from "../store/migrate.js";

const decisionsAndAccumulators = `
create table claimwire_adjudicator.decisions (
  exchange_id uuid primary key,
  decided_at timestamptz not null,
  decision jsonb not null
);

-- The accepted claims. One is live until it is reversed.
create table claimwire_adjudicator.claims (
  exchange_id uuid primary key,
  -- Receiver, group, client id and dependent, as a JSON array.
  member text not null,
  pharmacy text not null,
  product text not null,
  service_date date not null,
  days_supply integer,
  deductible_cents bigint not null,
  paid_cents bigint not null,
  reversed_by uuid
);
create index on claimwire_adjudicator.claims (member, product, service_date);

create table claimwire_adjudicator.accumulators (
  member text,
  year integer,
  deductible_cents bigint not null check (deductible_cents >= 0),
  paid_cents bigint not null check (paid_cents >= 0),
  primary key (member, year)
);
`;

export const adjudicatorSchema: Schema = {
  name: "claimwire_adjudicator",
  migrations: [decisionsAndAccumulators],
};
