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
    login       name primary key,
    tenant_id   uuid not null,
    -- The password as SCRAM stores it, so that a restore can make the login again.
    verifier    text not null,
    max_seconds integer not null,
    revoked_at  timestamptz
);

-- Copies of the analytics schema as it stood at a position.
create table projections.past_schemas (
    name     name primary key,
    position bigint not null
);

-- The tenants that this session may read, as a range so that an index can serve it. It goes by
-- session_user, which no SET changes. A member of an analyst's role counts as that analyst, unless it can
-- read the log itself. Any other login is limited by its grants alone.
create view projections.visible_tenants as
select case when a.revoked_at is null then coalesce(a.tenant_id, '00000000-0000-0000-0000-000000000000') end as low,
       coalesce(a.tenant_id, 'ffffffff-ffff-ffff-ffff-ffffffffffff') as high
from (select) me left join (
    select a.* from projections.analysts a join pg_roles r on r.rolname = a.login
    where a.login = session_user
       or (not has_table_privilege(session_user, 'event_store.events'::regclass, 'select')
           and pg_has_role(session_user, r.oid, 'member'))
    order by a.login <> session_user, a.login limit 1
) a on true;

-- Lets every analyst read every view that is meant for analysts and that they cannot read yet.
create function projections.grant_to_analysts() returns void language plpgsql as $$
declare
    missing record;
begin
    for missing in
        select a.login, n.nspname, c.relname
        from projections.analysts a join pg_roles r on r.rolname = a.login,
             pg_namespace n join pg_class c on c.relnamespace = n.oid and c.relkind = 'v'
        where a.revoked_at is null and not has_table_privilege(r.oid, c.oid, 'select')
          and (n.nspname = 'analytics' or n.nspname in (select name from projections.past_schemas))
          -- Only the views that filter by tenant, and not one that somebody added beside them.
          and exists (
              select from pg_rewrite w join pg_depend d on d.objid = w.oid and d.classid = 'pg_rewrite'::regclass
              where w.ev_class = c.oid and d.refobjid = 'projections.visible_tenants'::regclass
          )
    loop
        execute format('grant usage on schema %I to %I', missing.nspname, missing.login);
        execute format('grant select on %I.%I to %I', missing.nspname, missing.relname, missing.login);
    end loop;
end $$;
