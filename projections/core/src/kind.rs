//! A kind of stream with its types hidden: for replaying it, and for describing its events.

use domain_core::{Aggregate, Disclosure};
use event_store::Event;
use event_store::codec::{self, Fold};
use serde_json::{Map, Value, json};
use utoipa::{PartialSchema, ToSchema};

use crate::Result;

/// Applies a stream's next event, and returns the state after it.
pub type Stepper = Box<dyn FnMut(&Event) -> Result<Value> + Send>;

/// An [`Aggregate`] with its types hidden.
#[derive(Clone, Copy)]
pub struct Kind {
    /// Its streams are named `<name>-<id>`.
    pub name: &'static str,
    /// Starts at the state before the first event.
    pub stepper: fn() -> Stepper,
    /// Who may open what, by the state after these events.
    pub disclosures: fn(&[Event]) -> Result<Vec<Disclosure>>,
    /// A JSON Schema for each type of event. The schemas that they mention go into the map.
    pub describe: fn(&mut Map<String, Value>) -> Vec<Value>,
    /// Names the aggregate's Rust type.
    pub(crate) type_name: fn() -> &'static str,
}

impl Kind {
    /// The kind of `A`'s streams.
    pub const fn of<A: Aggregate>() -> Self {
        Self {
            name: A::KIND,
            stepper: stepper::<A>,
            disclosures: disclosures::<A>,
            describe: describe::<A>,
            type_name: std::any::type_name::<A>,
        }
    }
}

fn disclosures<A: Aggregate>(events: &[Event]) -> Result<Vec<Disclosure>> {
    let fold = Fold {
        upcasters: A::UPCASTERS,
        apply: A::apply,
    };
    Ok(fold.over(events)?.disclosures())
}

fn stepper<A: Aggregate>() -> Stepper {
    let mut state = A::default();
    Box::new(move |event| {
        let event = codec::decode(event, A::UPCASTERS)?;
        state.apply(&event);
        Ok(serde_json::to_value(&state)?)
    })
}

/// One alternative for each type of event. The schemas that they mention go into `definitions`.
fn describe<A: Aggregate>(definitions: &mut Map<String, Value>) -> Vec<Value> {
    let mut mentioned = Vec::new();
    A::Event::schemas(&mut mentioned);
    for (name, schema) in mentioned {
        definitions.insert(name, json!(schema));
    }
    let schema = json!(A::Event::schema());
    let variants = schema["oneOf"].as_array().into_iter().flatten();
    let alternative = |(name, data): (&String, &Value)| {
        json!({
            "title": name,
            "properties": {
                "type": {"const": name},
                "schema_version": {"const": codec::current_version(A::UPCASTERS, name)},
                "stream": {"pattern": format!("^{}-", A::KIND)},
                "data": data,
            },
        })
    };
    variants
        .filter_map(|variant| variant["properties"].as_object())
        .flatten()
        .map(alternative)
        .collect()
}
