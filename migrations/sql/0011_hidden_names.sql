-- Tenants whose views have opaque names, because every login can read the catalog.
create table projections.hidden_names (
    tenant_id uuid primary key,
    hidden_at timestamptz not null default now()
);
