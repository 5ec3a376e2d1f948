-- The sealed parts of a file that is still arriving. Once it is whole, they become blobs that an event lists.
create table event_store.staged_parts (
    tenant_id uuid not null,
    upload    text collate "C" not null,
    part      integer not null,
    hash      text not null,
    value     bytea not null,
    staged_at timestamptz not null default now(),
    primary key (tenant_id, upload, part)
);
-- Sealed bytes do not compress.
alter table event_store.staged_parts alter value set storage external;

-- What each device said of itself when it logged in with a code.
create table auth.terminals (
    id        bigint generated always as identity primary key,
    tenant_id uuid not null,
    user_id   uuid not null,
    -- JSON, sealed with the user's key.
    info      text not null,
    seen_at   timestamptz not null default now()
);
create index on auth.terminals (tenant_id, user_id, id);
