create schema integrations;

-- How far the log has been turned into jobs. A rebuild leaves it alone.
create table integrations.checkpoint (
    only_row boolean primary key default true check (only_row),
    position bigint not null
);
insert into integrations.checkpoint (position) select coalesce(max(position), 0) from event_store.events;

-- Calls to outside services that have yet to succeed. A job that is queued twice is one row.
create table integrations.jobs (
    tenant_id uuid not null,
    job       jsonb not null,
    queue     text not null,
    due_at    timestamptz not null default now(),
    stale_at  timestamptz not null,
    failures  integer not null default 0,
    -- Changes whenever it is taken or queued again, so that a worker ends only the run that it began.
    turn      uuid,
    primary key (tenant_id, job)
);
create index on integrations.jobs (queue, due_at);

-- The assistant's index. A passage is found by the hash of its text, so none can be out of date.
create table integrations.passages (
    tenant_id uuid not null,
    hash      bytea not null,
    words     tsvector not null,
    model     text,
    embedding real[],
    primary key (tenant_id, hash)
);

alter table auth.devices add language text;

-- Each word as it is, and its stem in each language.
create function integrations.stems(text) returns tsvector language sql immutable as $$
    select to_tsvector('simple', $1) || to_tsvector('spanish', $1) || to_tsvector('english', $1)
           || to_tsvector('portuguese', $1)
$$;
