//! Describing every type of event that a deployment can hold.

use projections_core::Registry;
use serde_json::{Map, Value, json};

use crate::Result;

/// A JSON Schema of the envelope, with every event's data at its current version.
pub fn json_schema(registry: &Registry) -> Result<Value> {
    let mut definitions = Map::new();
    let alternatives: Vec<_> = registry
        .kinds()
        .iter()
        .flat_map(|kind| (kind.describe)(&mut definitions))
        .collect();
    let mut titles = std::collections::HashSet::new();
    for title in alternatives.iter().map(|alternative| &alternative["title"]) {
        if !titles.insert(title) {
            return crate::refuse(
                "type",
                format!("two kinds of stream have an event named {title}"),
            );
        }
    }
    let integer = json!({"type": "integer"});
    let text = json!({"type": "string"});
    let id = json!({"type": "string", "format": "uuid"});
    let metadata = json!({
        "type": "object",
        "properties": {
            "actor": {"type": ["string", "null"]},
            "actor_kind": text,
            "login": {"type": "object"},
            "correlation_id": text,
            "causation_id": id,
            "blobs": {"type": "array", "items": text},
        },
    });
    let envelope = json!({
        "position": integer,
        "tenant_id": id,
        "tenant_seq": integer,
        "stream": text,
        "version": integer,
        "type": text,
        "schema_version": integer,
        "data": {"type": "object"},
        "recorded_at": {"type": "string", "format": "date-time"},
        "metadata": metadata,
        "hash": {"type": "string", "pattern": "^[0-9a-f]{64}$"},
    });
    let schema = json!({
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A Bitácora event",
        "type": "object",
        "required": envelope.as_object().map(|fields| fields.keys().collect::<Vec<_>>()),
        "properties": envelope,
        "oneOf": alternatives,
        "$defs": definitions,
    });
    // The events' schemas refer to each other by their places in an OpenAPI document.
    let relinked = schema
        .to_string()
        .replace("#/components/schemas/", "#/$defs/");
    Ok(serde_json::from_str(&relinked)?)
}

/// The name of every type of event.
pub fn event_types(registry: &Registry) -> Vec<String> {
    let alternatives = registry
        .kinds()
        .iter()
        .flat_map(|kind| (kind.describe)(&mut Map::new()));
    alternatives
        .filter_map(|alternative| alternative["title"].as_str().map(Into::into))
        .collect()
}
