//! Every kind of stream, with its types hidden: for replaying any of them, and for describing their events.

use domain::{Aggregate, field, identity, restaurant};
use event_store::{Event, codec};
use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

use crate::Result;

/// A new aggregate needs its line here.
pub static ALL: &[Kind] = &[
    Kind::of::<identity::Tenant>(),
    Kind::of::<identity::Branch>(),
    Kind::of::<identity::User>(),
    Kind::of::<identity::ApiKey>(),
    Kind::of::<restaurant::Sector>(),
    Kind::of::<restaurant::Table>(),
    Kind::of::<restaurant::Category>(),
    Kind::of::<restaurant::Subcategory>(),
    Kind::of::<restaurant::Product>(),
    Kind::of::<restaurant::Promotion>(),
    Kind::of::<restaurant::Allergen>(),
    Kind::of::<restaurant::Recipe>(),
    Kind::of::<restaurant::IngredientGroup>(),
    Kind::of::<restaurant::Ingredient>(),
    Kind::of::<restaurant::Term>(),
    Kind::of::<restaurant::Document>(),
    Kind::of::<restaurant::Chat>(),
    Kind::of::<restaurant::Roster>(),
    Kind::of::<restaurant::Customer>(),
    Kind::of::<restaurant::TableSession>(),
    Kind::of::<field::Form>(),
    Kind::of::<field::Entry>(),
    Kind::of::<field::Structure>(),
    Kind::of::<field::Dataset>(),
    Kind::of::<field::Team>(),
    Kind::of::<field::FormCategory>(),
    Kind::of::<field::Reminder>(),
];

/// Applies a stream's next event, and returns the state after it.
pub type Stepper = Box<dyn FnMut(&Event) -> Result<Value> + Send>;

pub struct Kind {
    pub name: &'static str,
    pub stepper: fn() -> Stepper,
    describe: fn(&mut Map<String, Value>) -> Vec<Value>,
}

impl Kind {
    const fn of<A: Aggregate>() -> Self {
        Self {
            name: A::KIND,
            stepper: stepper::<A>,
            describe: describe::<A>,
        }
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        ALL.iter().find(|kind| kind.name == name)
    }
}

fn stepper<A: Aggregate>() -> Stepper {
    let mut state = A::default();
    Box::new(move |event| {
        state.apply(&codec::decode(event, A::UPCASTERS).map_err(event_store::Error::from)?);
        Ok(serde_json::to_value(&state)?)
    })
}

/// One alternative for each type of event. The schemas that they mention go into `definitions`.
fn describe<A: Aggregate>(definitions: &mut Map<String, Value>) -> Vec<Value> {
    let mut mentioned = Vec::new();
    A::Event::schemas(&mut mentioned);
    definitions.extend(
        mentioned
            .into_iter()
            .map(|(name, schema)| (name, json!(schema))),
    );
    let schema = json!(A::Event::schema());
    let variants = schema["oneOf"].as_array().into_iter().flatten();
    let alternative = |(name, data): (&String, &Value)| {
        json!({"title": name, "properties": {
            "type": {"const": name},
            "schema_version": {"const": codec::current_version(A::UPCASTERS, name)},
            "stream": {"pattern": format!("^{}-", A::KIND)},
            "data": data,
        }})
    };
    variants
        .filter_map(|variant| variant["properties"].as_object())
        .flatten()
        .map(alternative)
        .collect()
}

/// A JSON Schema of the envelope, with every event's data at its current version.
pub fn json_schema() -> Result<Value> {
    let mut definitions = Map::new();
    let alternatives: Vec<_> = ALL
        .iter()
        .flat_map(|kind| (kind.describe)(&mut definitions))
        .collect();
    let integer = json!({"type": "integer"});
    let text = json!({"type": "string"});
    let id = json!({"type": "string", "format": "uuid"});
    let envelope = json!({
        "position": integer, "tenant_id": id, "tenant_seq": integer, "stream": text, "version": integer, "type": text,
        "schema_version": integer, "data": {"type": "object"}, "recorded_at": {"type": "string", "format": "date-time"},
        "metadata": {"type": "object", "properties": {
            "actor": {"type": ["string", "null"]}, "actor_kind": text, "correlation_id": text, "causation_id": id,
            "blobs": {"type": "array", "items": text},
        }},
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
    Ok(serde_json::from_str(
        &schema
            .to_string()
            .replace("#/components/schemas/", "#/$defs/"),
    )?)
}

/// The name of every type of event.
pub fn event_types() -> Vec<String> {
    let alternatives = ALL.iter().flat_map(|kind| (kind.describe)(&mut Map::new()));
    alternatives
        .filter_map(|alternative| alternative["title"].as_str().map(Into::into))
        .collect()
}
