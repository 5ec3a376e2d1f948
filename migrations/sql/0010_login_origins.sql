-- How a session's login came about, where someone else had a hand in it. Its commands' events say so.
alter table auth.sessions add origin jsonb;

create index on auth.refresh_tokens (issued_at);
create index on auth.qr_logins (expires_at);
create index on auth.attempts (at);
