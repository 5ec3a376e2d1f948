use proptest::prelude::*;
use serde_json::{Value, json};
use uuid::Uuid;

use super::*;
use crate::scenario::{Given, faulty, given, seeded};
use crate::*;

const NOW: Timestamp = Timestamp::UNIX_EPOCH;

pub(super) fn publish_draft(form: &Form, draft: Value) -> Decision<FormEvent> {
    let draft: Draft = serde_json::from_value(draft).unwrap();
    let form_id = FormId::default();
    let version_id = Uuid::from_u128(form.versions.len() as u128).into();
    let mut faults = Faults::default();
    let version = form.draw_up(form_id, version_id, &draft, NOW, &mut faults)?;
    form.publish(
        form_id,
        (version, faults),
        &draft.terms,
        &Default::default(),
    )
}

pub(super) fn publish(form: &Form, fields: Value) -> Decision<FormEvent> {
    publish_draft(
        form,
        json!({"nombre": "Caña", "paginas": [{"nombre": "Lote", "campos": fields}]}),
    )
}

pub(super) fn field(name: &str, class: &str, config: Value) -> Value {
    json!({"nombre_interno": name, "etiqueta": name, "clase": class, "requerido": name == "lote", "config": config})
}

/// The answers as they would be stored, with each secret as "secret".
pub(super) fn check(form: &Form, is_finished: bool, answers: &Value) -> Result<Value, Refusal> {
    let version = &form.versions[0];
    let sent = version.read(&version.fill(answers.as_object().unwrap().clone()), &[])?;
    let validation = Validation {
        version,
        filled_at: "2026-03-14T23:30-06".parse().unwrap(),
        is_finished,
        language: None,
    };
    validation
        .run(&sent, &Grids::new())?
        .answers(version.plan(), |_| Ok("secret".into()))
        .map(Into::into)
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

fn send(
    status: &str,
    number: Option<u32>,
    answers: Value,
) -> impl FnOnce(&Entry) -> Decision<EntryEvent> {
    let revision = json!({
        "version_id": Uuid::nil(), "filled_at_local": "2026-03-14T23:30-06", "status": status, "client_revision": number,
        "digest": Uuid::new_v5(&Uuid::nil(), answers.to_string().as_bytes()), "answers": answers, "received_at": NOW,
    });
    move |entry| entry.revise(serde_json::from_value(revision).unwrap())
}

fn finished(number: Option<u32>, plot: &str) -> impl FnOnce(&Entry) -> Decision<EntryEvent> {
    send("ready_to_submit", number, json!({"lote": plot}))
}

fn plots(entry: &Given<Entry>) -> Vec<&str> {
    entry
        .0
        .revisions
        .iter()
        .map(|revision| revision.answers["lote"].as_str().unwrap())
        .collect()
}

fn faulty_answers(status: &str, answers: Value) -> Vec<String> {
    let fields = faulty(check(&form(), status != "pending", &answers));
    fields
        .iter()
        .map(|path| path.rsplit('.').next().unwrap().into())
        .collect()
}

#[test]
fn every_faulty_answer_is_named() {
    let answers = json!({"brix": "2,5", "riego": "sí", "corte": "2026-02-30", "hora": "7:05", "variedad": "7", "otro": 1});
    assert_eq!(
        faulty_answers("synced", answers),
        ["otro", "lote", "brix", "riego", "corte", "hora", "variedad"]
    );
}

#[test]
fn only_a_pending_entry_may_be_incomplete() {
    assert_eq!(
        faulty_answers("ready_to_submit", json!({"lote": ""})),
        ["lote"]
    );
    assert_eq!(
        faulty_answers("pending", json!({"lote": null, "brix": 30.5})),
        ["brix"]
    );
}

#[test]
fn zero_and_false_are_answers_and_blanks_are_not() {
    let answers =
        json!({"lote": "007", "brix": 0.0, "riego": false, "corte": "", "hora": null, "__id": 4});
    assert_eq!(
        check(&form(), true, &answers),
        Ok(json!({"lote": "007", "brix": 0, "riego": false}))
    );
}

#[test]
fn changed_answers_are_a_revision_and_a_late_retry_is_not() {
    let mut entry = given([]);
    entry
        .and(finished(None, "A"))
        .and(finished(None, "A"))
        .and(finished(None, "B"))
        .and(finished(None, "A"));
    assert_eq!(plots(&entry), ["A", "B"]);
}

#[test]
fn client_revisions_order_the_edits() {
    let mut entry = given([]);
    entry
        .and(finished(Some(1), "A"))
        .and(finished(Some(3), "C"))
        .and(finished(Some(2), "B"));
    assert_eq!(plots(entry.and(finished(Some(4), "A"))), ["A", "C", "A"]);
    entry
        .when(finished(Some(4), "D"))
        .then_refused(Refusal::RevisionReused { client_revision: 4 });
}

#[test]
fn a_pending_entry_never_replaces_a_finished_one() {
    given([])
        .and(finished(Some(1), "A"))
        .when(send("pending", Some(2), json!({"lote": "B"})))
        .then([]);
}

#[test]
fn a_period_ends_at_local_midnight_even_where_clocks_skip_it() {
    let terms = FormTerms {
        period_days: Some(7),
        notice_hours: Some(6),
        ..FormTerms::default()
    };
    let at = |text: &str| Timestamp::from(text.parse::<chrono::DateTime<chrono::Utc>>().unwrap());
    let period = |now| {
        terms
            .period(
                at("2026-08-24T02:00:00Z"),
                chrono_tz::America::Santiago,
                at(now),
            )
            .unwrap()
    };
    // Published on the evening of the 23rd there. 6 September starts at one.
    let Period {
        number,
        first_day,
        due_at,
        remind_at,
    } = period("2026-09-06T03:59:59Z");
    assert_eq!((number, first_day.to_string()), (1, "2026-08-30".into()));
    assert_eq!(
        [due_at, remind_at],
        ["2026-09-06T04:00:00Z", "2026-09-05T22:00:00Z"].map(at)
    );
    assert_eq!(period("2026-09-06T04:00:00Z").number, 2);
}

#[test]
fn a_long_list_is_spread_over_events_and_comes_back_whole() {
    let rows: Vec<_> = (0..30_000)
        .map(|n| [n.to_string(), format!("Aldea {n}")])
        .collect();
    let list = json!({"columns": ["name", "label"], "rows": rows});
    let page =
        json!({"nombre": "P", "campos": [field("aldea", "list", json!({"list": "aldeas"}))]});
    let events = publish_draft(
        &Form::default(),
        json!({"nombre": "F", "paginas": [page], "listas": {"aldeas": list}}),
    )
    .unwrap();
    assert!(
        events.len() > 2
            && events
                .iter()
                .all(|event| json!(event).to_string().len() < 300_000)
    );
    assert_eq!(
        json!(given::<Form>(events).0.versions[0].lists["aldeas"]),
        list
    );
}

#[test]
fn each_class_has_one_stored_form() {
    let classes = ["multi", "datetime", "gps", "note", "file"];
    let fields = classes.map(|class| field(class, class, json!({"items": ["a", "b"]})));
    let events = publish(&Form::default(), fields.into()).unwrap();
    let form = given(events).0;
    let point = json!({"latitude": 14.5, "longitude": -90});
    let stored = json!({"multi": ["b", "a"], "datetime": "2026-03-14T23:30:00-06:00", "gps": point, "file": "secret"});
    for sent in [
        json!({"multi": "b a", "datetime": "2026-03-14T23:30-06", "gps": "14.5 -90", "note": "x", "file": "aGk"}),
        json!({"multi": ["b", "a", "b"], "datetime": "2026-03-14 23:30:00-0600", "gps": {"lat": 14.5, "lng": -90.0}, "file": "data:text/plain;base64,aGk="}),
    ] {
        assert_eq!(check(&form, true, &sent), Ok(stored.clone()));
    }
    let wrong = json!({"multi": ["c"], "datetime": "2026-03-14", "gps": {"lat": 91, "lon": 0}, "file": "not base64!"});
    assert_eq!(faulty(check(&form, true, &wrong)).len(), 4);
}

#[test]
fn a_draft_is_refused_with_every_fault() {
    let fields = json!([
        field("lote", "number", json!({"min": 5, "max": 1})),
        field("lote", "string", json!({})),
        field("__x", "list", json!({"items": []})),
    ]);
    let expected = [
        "[0].config.max",
        "[1].nombre_interno",
        "[2].nombre_interno",
        "[2].config.items",
    ];
    assert_eq!(
        faulty(publish(&form(), fields)),
        expected.map(|path| format!("paginas[0].campos{path}"))
    );
}

#[test]
fn a_local_time_keeps_its_date_and_offset() {
    for (sent, kept) in [
        ("2026-03-14T23:30-06", "2026-03-14T23:30:00-06:00"),
        (
            "2026-03-14 23:30:15.250-0600",
            "2026-03-14T23:30:15.250-06:00",
        ),
        ("2026-03-14T23:30:00Z", "2026-03-14T23:30:00+00:00"),
        ("2026-03-14T23:30:00", "2026-03-14T23:30:00"),
    ] {
        assert_eq!(sent.parse::<LocalTime>().unwrap().to_string(), kept);
    }
    for sent in [
        "2026-03-14",
        "14/03/2026 23:30",
        "0000-01-01T00:00Z",
        "2026-03-14T23:30+23:00",
        "",
    ] {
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
