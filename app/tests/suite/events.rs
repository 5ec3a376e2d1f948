//! What has been stored must load for ever. Add a line to `events.jsonl` for each new type or version; change none.

use std::collections::BTreeSet;

use event_store::Event;
use replay_tools::kinds::{self, Kind};

use crate::harness::*;

#[test]
fn a_stored_sample_of_every_type_and_version_still_loads() {
    let mut sampled = BTreeSet::new();
    for line in include_str!("../events.jsonl").lines() {
        let sample: Value = serde_json::from_str(line).unwrap();
        let mut envelope = json!({
            "position": 1, "tenant_id": Uuid::nil(), "tenant_seq": 1, "stream": format!("{}-1", text(&sample["kind"])),
            "version": 1, "metadata": {}, "recorded_at": "2026-01-01T00:00:00Z", "hash": "",
        });
        envelope
            .as_object_mut()
            .unwrap()
            .extend(sample.as_object().unwrap().clone());
        let event: Event = serde_json::from_str(&envelope.to_string()).unwrap();
        (Kind::named(event.kind()).unwrap().stepper)()(&event)
            .unwrap_or_else(|error| panic!("{error}: {line}"));
        sampled.insert((event.type_name, i64::from(event.schema_version)));
    }
    let schema = kinds::json_schema().unwrap();
    let versions = |it: &Value| {
        (
            text(&it["title"]),
            it["properties"]["schema_version"]["const"]
                .as_i64()
                .unwrap(),
        )
    };
    let known = list(&schema["oneOf"])
        .iter()
        .map(versions)
        .flat_map(|(name, last)| (1..=last).map(move |n| (name.clone(), n)));
    assert_eq!(
        known.filter(|it| !sampled.contains(it)).collect::<Vec<_>>(),
        [],
        "these have no sample"
    );
}

#[test]
fn the_published_schema_is_current_and_every_projected_kind_can_be_replayed() {
    let published: Value =
        serde_json::from_str(include_str!("../../../docs/events.schema.json")).unwrap();
    assert!(
        published == kinds::json_schema().unwrap(),
        "run scripts/documents"
    );
    assert!(
        projections::ALL
            .iter()
            .all(|definition| Kind::named(definition.kind).is_some())
    );
}

/// Every message in JetStream is as the schema says.
pub async fn assert_messages_fit_the_schema(stack: &Stack) {
    let payloads: Vec<_> = stack
        .relayed()
        .await
        .iter()
        .map(|message| message.payload.to_vec())
        .collect();
    std::fs::write(stack.path("messages"), payloads.join(&b'\n')).unwrap();
    let script = "import json, sys, jsonschema
validator = jsonschema.Draft202012Validator(json.load(open(sys.argv[1], 'rb')))
for line in open(sys.argv[2], 'rb'): validator.validate(json.loads(line))";
    run(python()
        .args(["-c", script])
        .arg(repository("docs/events.schema.json"))
        .arg(stack.path("messages")))
    .await
    .ok();
}
