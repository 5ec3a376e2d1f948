-- How far a rebuild has read the log, for whoever watches it from another process.
alter table projections.generations add filled_through bigint not null default 0;

-- A login code is asked for with an API key, or else by a member of staff.
alter table auth.qr_logins alter api_key_id drop not null, add issued_by uuid;
