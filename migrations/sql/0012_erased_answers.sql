-- An erasure deletes the idempotency records of its subject, since their answers may hold personal data. The key has to
-- stay, or a late retry would run its command again. So such a record is emptied instead, and expires as any other.
create function event_store.keep_erased_key() returns trigger language plpgsql as $$
begin
    if not exists (select from event_store.side_rows where (tenant_id, id, kind) = (old.tenant_id, old.subject, 'erased')) then
        return old;
    end if;
    update event_store.idempotency set request_hash = '', answer = '', subject = null
    where (tenant_id, key) = (old.tenant_id, old.key);
    return null;
end $$;

create trigger keep_erased_key before delete on event_store.idempotency
    for each row when (old.subject is not null) execute function event_store.keep_erased_key();
