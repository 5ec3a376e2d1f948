-- A code that logs one user in, once.
create table auth.qr_logins (
    id         uuid primary key,
    tenant_id  uuid not null,
    user_id    uuid not null,
    generation integer not null,
    api_key_id uuid not null,
    expires_at timestamptz not null,
    claimed_at timestamptz
);

-- What each user's devices last fetched, and where to remind them.
create table auth.devices (
    tenant_id  uuid not null,
    user_id    uuid not null,
    device_id  text not null,
    -- Versions, by form and by dataset.
    forms      jsonb not null default '{}',
    datasets   jsonb not null default '{}',
    seen_at    timestamptz not null default now(),
    platform   text,
    -- Sealed with the user's key.
    push_token text,
    -- A keyed hash of the token, by which it leaves its earlier user when a device changes hands.
    push_mark  bytea,
    primary key (tenant_id, user_id, device_id)
);
create index on auth.devices (push_mark) where push_mark is not null;
