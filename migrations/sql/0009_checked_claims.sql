-- An append also names the ranges of claims that its decision read, each with a digest of what it held.
create type event_store.claim_read as (append integer, scope uuid, low text, high text, digest bytea);

-- The ranges that now hold something else.
create function event_store.changed_claims(reads event_store.claim_read[])
returns event_store.objection[] language plpgsql stable
set enable_seqscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
begin
    return array(
        select (r.append, 'claims_changed', r.low, 0)::event_store.objection
        from unnest(reads) r
        where r.digest <> (
            select sha256(convert_to(coalesce(string_agg(c.key || E'\n' || c.stream || E'\n', '' order by c.key), ''), 'UTF8'))
            from event_store.claims c where c.scope = r.scope and c.key >= r.low and c.key < r.high
        )
    );
end $$;

-- Whether an erasure destroys a side row that has its subject's id. `kinds` lists the kinds of row that belong to the
-- subject, separated by spaces. An erasure that lists none still spares blobs and the tenant's own rows.
create function event_store.erases(kinds bytea, held event_store.side_rows) returns boolean language sql stable as $$
    select case
        when kinds = '' then held.kind not in ('erased', 'blob') and held.id <> held.tenant_id
        else held.kind = any (string_to_array(convert_from(kinds, 'UTF8'), ' '))
    end
$$;

drop function event_store.append;

-- Makes every append of a batch that meets no objection, and returns the position before the first.
-- It is one statement, so the lock is never held while waiting for a client.
-- The caller sees to it that no append depends on an earlier one of the same batch.
create function event_store.append(
    expected_epoch uuid,
    expectations event_store.expectation[], claims event_store.claim_change[], receipts event_store.receipt[],
    side_rows event_store.side_row[], events event_store.new_event[],
    -- Nodes of release 0.1.0 leave this out, during an upgrade.
    claim_reads event_store.claim_read[] default '{}',
    out epoch uuid, out "position" bigint, out objections event_store.objection[]
) language plpgsql
set lock_timeout = '5s' set enable_seqscan = off set jit = off set plan_cache_mode = force_generic_plan as $$
declare
    refused integer[] := '{}';
    event event_store.new_event;
    moment timestamptz;
    micros bytea;
    tenant uuid;
    seq bigint;
    chain bytea;
    seqs bigint[] := '{}';
    hashes bytea[] := '{}';
    ends bigint[] := '{}';
begin
    if current_setting('synchronous_commit') = 'off' then
        set local synchronous_commit = on;
    end if;

    select h.epoch into epoch from event_store.head h for update;
    select e.position, e.recorded_at into "position", moment
    from event_store.events e order by e.position desc limit 1;
    "position" := coalesce("position", 0);
    objections := event_store.objections(expectations, claims, receipts);
    if cardinality(claim_reads) > 0 then
        objections := objections || event_store.changed_claims(claim_reads);
    end if;
    if epoch <> expected_epoch then
        return;
    end if;

    if cardinality(objections) > 0 then
        refused := array(select o.append from unnest(objections) o);
        events := array(select e from unnest(events) e where e.append <> all (refused));
    end if;

    -- A node that has just seen the log grow looks again by itself, so only a quiet log needs to tell anyone.
    if moment is null or moment not between clock_timestamp() - interval '10 ms' and clock_timestamp() then
        perform pg_notify('event_store_head', '');
    end if;

    moment := greatest(moment, clock_timestamp());
    micros := int8send((extract(epoch from moment) * 1000000)::bigint);
    foreach event in array events loop
        if event.tenant_id is distinct from tenant then
            tenant := event.tenant_id;
            select e.tenant_seq, e.hash into seq, chain
            from event_store.events e where e.tenant_id = tenant order by e.tenant_seq desc limit 1;
            if not found then
                seq := 0;
                chain := decode(repeat('00', 32), 'hex');
            end if;
        end if;
        seq := seq + 1;
        chain := sha256(chain || int8send(seq) || micros || event.digest);
        seqs := seqs || seq;
        hashes := hashes || chain;
        ends[event.append] := "position" + cardinality(seqs);
    end loop;

    insert into event_store.events
    select append.position + e.ordinality, e.tenant_id, e.tenant_seq, e.stream, e.version, e.type, e.schema_version,
           e.data::json, e.metadata::json, moment, e.hash
    from unnest(events, seqs, hashes) with ordinality as e (
        append, tenant_id, stream, version, type, schema_version, data, metadata, digest, tenant_seq, hash
    );

    if cardinality(receipts) > 0 then
        insert into event_store.idempotency
        select r.tenant_id, r.key, r.request_hash, r.answer, r.subject,
               coalesce(ends[r.append], append.position), moment
        from unnest(receipts) r where r.append <> all (refused);
    end if;

    if cardinality(claims) > 0 then
        delete from event_store.claims held using unnest(claims) c
        where c.released and c.append <> all (refused)
          and held.scope = c.scope and held.key = c.key and held.tenant_id = c.tenant_id and held.stream = c.stream;
        insert into event_store.claims
        select c.scope, c.key, c.tenant_id, c.stream
        from unnest(claims) c where not c.released and c.append <> all (refused);
    end if;

    if cardinality(side_rows) > 0 then
        insert into event_store.side_rows
        select s.tenant_id, s.kind, s.id, s.value from unnest(side_rows) s where s.append <> all (refused)
        on conflict (tenant_id, kind, id) do update set value = excluded.value;

        delete from event_store.side_rows held using unnest(side_rows) s
        where s.kind = 'erased' and s.append <> all (refused)
          and held.tenant_id = s.tenant_id and held.id = s.id and event_store.erases(s.value, held);
        delete from event_store.idempotency i using unnest(side_rows) s
        where s.kind = 'erased' and s.append <> all (refused) and i.subject = s.id and i.tenant_id = s.tenant_id;
    end if;
end $$;
