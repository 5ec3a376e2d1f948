use proptest::prelude::*;
use serde_json::{Value, json};
use uuid::Uuid;

use super::*;
use crate::identity::User;
use crate::scenario::{Given, faulty, given, seeded};
use crate::*;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

fn publish(form: &Form, fields: Value) -> Decision<FormEvent> {
    let draft = json!({"nombre": "Caña", "paginas": [{"nombre": "Lote", "campos": fields}]});
    form.publish(FormId::default(), VersionId::default(), &serde_json::from_value(draft).unwrap(), NOW)
}

fn field(name: &str, class: &str, config: Value) -> Value {
    json!({"nombre_interno": name, "etiqueta": name, "clase": class, "requerido": name == "lote", "config": config})
}

fn form() -> Form {
    let fields = json!([
        field("lote", "string", json!({})),
        field("brix", "number", json!({"min": 0, "max": 30})),
        field("riego", "boolean", json!({})),
        field("corte", "date", json!({})),
        field("hora", "hour", json!({})),
        field("variedad", "list", json!({"items": ["007", "CP72"]})),
    ]);
    given(publish(&Form::default(), fields).unwrap()).0
}

fn send(status: &str, number: Option<u32>, answers: Value) -> impl FnOnce(&Entry) -> Decision<EntryEvent> {
    let form = form();
    let new = json!({
        "form_id": form.id, "index_version_id": form.versions[0].id, "filled_at_local": "2026-03-14T23:30-06",
        "status": status, "client_revision": number, "fill_json": {form.versions[0].pages[0].id.to_string(): answers},
    });
    move |entry| entry.submit(&serde_json::from_value(new).unwrap(), &form, &User::default(), NOW)
}

fn finished(number: Option<u32>, plot: &str) -> impl FnOnce(&Entry) -> Decision<EntryEvent> {
    send("ready_to_submit", number, json!({"lote": plot}))
}

fn plots(entry: &Given<Entry>) -> Vec<&str> {
    entry.0.revisions.iter().map(|revision| revision.answers["lote"].as_str().unwrap()).collect()
}

fn faulty_answers(status: &str, answers: Value) -> Vec<String> {
    let fields = faulty(send(status, None, answers)(&Entry::default()));
    fields.iter().map(|path| path.rsplit('.').next().unwrap().into()).collect()
}

#[test]
fn every_faulty_answer_is_named() {
    let answers =
        json!({"brix": "2,5", "riego": "sí", "corte": "2026-02-30", "hora": "7:05", "variedad": "7", "otro": 1});
    assert_eq!(faulty_answers("synced", answers), ["brix", "corte", "hora", "otro", "riego", "variedad", "lote"]);
}

#[test]
fn only_a_pending_entry_may_be_incomplete() {
    assert_eq!(faulty_answers("ready_to_submit", json!({"lote": ""})), ["lote"]);
    assert_eq!(faulty_answers("pending", json!({"lote": null, "brix": 30.5})), ["brix"]);
}

#[test]
fn zero_and_false_are_answers_and_blanks_are_not() {
    let answers = json!({"lote": "007", "brix": 0.0, "riego": false, "corte": "", "hora": null, "__id": 4});
    let mut entry = given::<Entry>([]);
    let stored = json!(entry.and(send("synced", None, answers)).0.revisions[0].answers);
    assert_eq!(stored, json!({"lote": "007", "brix": 0, "riego": false}));
}

#[test]
fn changed_answers_are_a_revision_and_a_late_retry_is_not() {
    let mut entry = given([]);
    entry.and(finished(None, "A")).and(finished(None, "A")).and(finished(None, "B")).and(finished(None, "A"));
    assert_eq!(plots(&entry), ["A", "B"]);
}

#[test]
fn client_revisions_order_the_edits() {
    let mut entry = given([]);
    entry.and(finished(Some(1), "A")).and(finished(Some(3), "C")).and(finished(Some(2), "B"));
    assert_eq!(plots(entry.and(finished(Some(4), "A"))), ["A", "C", "A"]);
    entry.when(finished(Some(4), "D")).then_refused(Refusal::RevisionReused { client_revision: 4 });
}

#[test]
fn a_pending_entry_never_replaces_a_finished_one() {
    given([]).and(finished(Some(1), "A")).when(send("pending", Some(2), json!({"lote": "B"}))).then([]);
}

#[test]
fn only_the_author_or_a_manager_revises() {
    let mut entry = given::<Entry>([]);
    entry.and(finished(None, "A")).0.author_id = UserId(Uuid::max());
    entry.when(finished(None, "B")).then_refused(Refusal::NotTheAuthor);
}

#[test]
fn a_draft_is_refused_with_every_fault() {
    let fields = json!([
        field("lote", "number", json!({"min": 5, "max": 1})),
        field("lote", "string", json!({})),
        field("__x", "list", json!({"items": []})),
    ]);
    let expected = ["[0].clase", "[0].config.max", "[1].nombre_interno", "[2].nombre_interno", "[2].config.items"];
    assert_eq!(faulty(publish(&form(), fields)), expected.map(|path| format!("paginas[0].campos{path}")));
}

#[test]
fn a_local_time_keeps_its_date_and_offset() {
    for (sent, kept) in [
        ("2026-03-14T23:30-06", "2026-03-14T23:30:00-06:00"),
        ("2026-03-14 23:30:15.250-0600", "2026-03-14T23:30:15.250-06:00"),
        ("2026-03-14T23:30:00Z", "2026-03-14T23:30:00+00:00"),
        ("2026-03-14T23:30:00", "2026-03-14T23:30:00"),
    ] {
        assert_eq!(sent.parse::<LocalTime>().unwrap().to_string(), kept);
    }
    for sent in ["2026-03-14", "14/03/2026 23:30", "0000-01-01T00:00Z", "2026-03-14T23:30+23:00", ""] {
        assert!(sent.parse::<LocalTime>().is_err(), "{sent}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn in_any_order_of_arrival_the_last_edit_stands(order in Just(vec![1, 1, 2, 3, 3, 4, 5, 5]).prop_shuffle()) {
        let mut entry = given([]);
        for number in order {
            entry.and(finished(Some(number), &number.to_string()));
        }
        let plots = plots(&entry);
        prop_assert_eq!(plots.last(), Some(&"5"));
        prop_assert!(plots.is_sorted_by(|earlier, later| earlier < later));
    }

    #[test]
    fn a_stored_local_time_loads_again(text in "[12][0-9]{3}-0[1-9]-[012][0-9][T ][01][0-9]:[0-5][0-9](:[0-6]0(\\.[0-9]{1,9})?)?(Z|[+-][01][0-9](:?[03]0)?)?") {
        if let Ok(time) = text.parse::<LocalTime>() {
            prop_assert_eq!(time.to_string().parse(), Ok(time));
        }
    }
}
