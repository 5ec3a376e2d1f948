-- How the last scheduled backup and the last trial restore went, for alerts.
create table event_store.backup_runs (
    kind     text primary key,
    is_ok    boolean not null,
    ended_at timestamptz not null default now()
);
