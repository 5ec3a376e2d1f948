create schema auth;

-- One login, and the family of refresh tokens that descends from it.
create table auth.sessions (
    id         uuid primary key,
    tenant_id  uuid not null,
    user_id    uuid not null,
    -- The user's credentials generation at login. A later one ends the session.
    generation integer not null,
    revoked_at timestamptz
);
create index on auth.sessions (revoked_at) where revoked_at is not null;

-- A token is a MAC of its session and number, so nothing here can be presented as one.
create table auth.refresh_tokens (
    session_id uuid not null references auth.sessions on delete cascade,
    number     integer not null,
    issued_at  timestamptz not null default now(),
    used_at    timestamptz,
    primary key (session_id, number)
);

-- What counts against a limit: failed logins, wrong join codes, diners' billing calls.
create table auth.attempts (
    -- A keyed hash of what is being limited.
    key bytea not null,
    at  timestamptz not null default now()
);
create index on auth.attempts (key, at);
