create schema event_store;

create table event_store.events (
    position       bigint primary key,
    tenant_id      uuid not null,
    tenant_seq     bigint not null,
    stream         text collate "C" not null,
    version        integer not null,
    type           text not null,
    schema_version integer not null,
    -- json, not jsonb: the hash covers the exact bytes.
    data           json not null,
    metadata       json not null,
    recorded_at    timestamptz not null,
    hash           bytea not null,
    unique (tenant_id, stream, version),
    unique (tenant_id, tenant_seq)
);

create function event_store.refuse_change() returns trigger language plpgsql as $$
begin
    raise exception 'stored events are immutable: % is refused', tg_op
        using errcode = 'restrict_violation', hint = 'Append an event that corrects the earlier one.';
end $$;

create trigger immutable before update or delete or truncate on event_store.events
    for each statement execute function event_store.refuse_change();

-- Appends lock this row but never update it, so a long query cannot make it bloat.
create table event_store.head (
    only_row boolean primary key default true check (only_row),
    epoch    uuid not null,
    origin   text not null
);

-- Differs after a restore into any database, and after a failover or point-in-time recovery.
create function event_store.origin() returns text language sql as $$
    select concat_ws(
        '/',
        (select system_identifier from pg_control_system()),
        left(pg_walfile_name(pg_current_wal_insert_lsn()), 8),
        'event_store.events'::regclass::oid
    )
$$;

insert into event_store.head (epoch, origin) values (gen_random_uuid(), event_store.origin());

-- The end of the log. Renews the epoch first where positions may have been reused.
create function event_store.current_head(out epoch uuid, out "position" bigint) language plpgsql as $$
begin
    if (select origin from event_store.head) <> event_store.origin() then
        update event_store.head set epoch = gen_random_uuid(), origin = event_store.origin()
        where origin <> event_store.origin();
    end if;
    select h.epoch, coalesce((select max(e.position) from event_store.events e), 0)
    into epoch, "position" from event_store.head h;
end $$;

-- The last position recorded at or before a moment. recorded_at never falls, so bisection needs no index.
create function event_store.position_at(moment timestamptz) returns bigint language plpgsql stable as $$
declare
    low bigint := 0;
    high bigint := coalesce((select max(position) from event_store.events), 0);
    middle bigint;
begin
    while low < high loop
        middle := (low + high + 1) / 2;
        if (select recorded_at <= moment from event_store.events where position = middle) then
            low := middle;
        else
            high := middle - 1;
        end if;
    end loop;
    return low;
end $$;

create table event_store.idempotency (
    tenant_id    uuid not null,
    key          bytea not null,
    request_hash bytea not null,
    answer       bytea not null,
    -- The person whose data the request held, for erasure.
    subject      uuid,
    position     bigint not null,
    created_at   timestamptz not null,
    primary key (tenant_id, key)
);
create index on event_store.idempotency (created_at);
create index on event_store.idempotency (subject) where subject is not null;

create table event_store.claims (
    -- A tenant's id, or the nil UUID for a key that is unique in the deployment.
    scope     uuid not null,
    key       text collate "C" not null,
    tenant_id uuid not null,
    stream    text collate "C" not null,
    primary key (scope, key)
);

-- What commits with events but is kept out of them: vault keys, password hashes and blobs.
-- A row of the kind 'erased' takes the place of every other with its id.
create table event_store.side_rows (
    tenant_id uuid not null,
    kind      text collate "C" not null,
    id        uuid not null,
    value     bytea not null,
    primary key (tenant_id, id, kind)
);

-- Signed statements of where a tenant's chain stood. Only a copy kept elsewhere proves anything.
create table event_store.checkpoints (
    tenant_id  uuid not null,
    tenant_seq bigint not null,
    public_key bytea not null,
    position   bigint not null,
    hash       bytea not null,
    signed_at  timestamptz not null,
    signature  bytea not null,
    primary key (tenant_id, tenant_seq, public_key)
);

-- Every tenant that has events, with one index probe for each.
create view event_store.tenants as
with recursive found (tenant_id) as (
    (select tenant_id from event_store.events order by 1 limit 1)
    union all
    select (select e.tenant_id from event_store.events e where e.tenant_id > found.tenant_id order by 1 limit 1)
    from found where found.tenant_id is not null
)
select tenant_id from found where tenant_id is not null;

create table event_store.leases (
    name       text primary key,
    holder     uuid not null,
    expires_at timestamptz not null
);
