-- Stable views over whichever generation of tables is live: one schema for the API, one for analysts.
create schema read_models;
create schema analytics;

create schema projections;

-- All live projections share one checkpoint. Its row lock is how projectors exclude each other.
create table projections.checkpoint (
    only_row boolean primary key default true check (only_row),
    position bigint not null,
    -- Rises whenever generations or dead letters change, so that a projector knows to read them again.
    layout   bigint not null default 0,
    -- Rises when rows change with no message to say so, so that gateways know to send new snapshots.
    repairs  bigint not null default 0,
    -- Why projectors cannot get past `position`. Cleared when they do.
    error    text
);
insert into projections.checkpoint (position) values (0);

-- One copy of a projection's tables, in a schema of its own. Projectors write to 'shadow' and 'live' ones.
create table projections.generations (
    schema_name text primary key,
    projection  text not null,
    version     integer not null,
    state       text not null check (state in ('filling', 'shadow', 'live', 'retired')),
    created_at  timestamptz not null default now()
);
create unique index on projections.generations (projection) where state = 'live';

-- An event that could not be applied. Its stream's later events wait behind it.
create table projections.dead_letters (
    tenant_id uuid not null,
    stream    text collate "C" not null,
    position  bigint not null,
    type      text not null,
    error     text not null,
    parked_at timestamptz not null default now(),
    primary key (tenant_id, stream)
);

-- Database logins that may read one tenant's rows of the analytics views. A revoked login keeps its row.
create table projections.analysts (
    login      name primary key,
    tenant_id  uuid not null,
    revoked_at timestamptz
);

-- The tenants that this session may read, as a range so that an index can serve it. It goes by
-- session_user, which no SET changes. A login that is not an analyst's is limited by its grants alone.
create view projections.visible_tenants as
select case when a.revoked_at is null then coalesce(a.tenant_id, '00000000-0000-0000-0000-000000000000') end as low,
       coalesce(a.tenant_id, 'ffffffff-ffff-ffff-ffff-ffffffffffff') as high
from (select) me left join projections.analysts a on a.login = session_user;
