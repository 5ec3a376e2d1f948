//! Between an enum of events and the stored `type`, `schema_version` and `data`.
//!
//! The enum has serde's default shape, with one struct variant for each type.

use std::collections::BTreeMap;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use serde_json::value::RawValue;

use crate::{Event, NewEvent};

/// Pairs of an event type and a step that turns its data into the next schema version's, oldest
/// first. So a type with no step is at version 1, and one with two steps is at version 3.
pub type Upcasters = &'static [(&'static str, fn(&mut Value))];

/// serde_json reads an object whose first key starts like this as something else.
pub const RESERVED_KEY: &str = "$serde_json::private::";

/// Parsers stop at 128 levels, and whatever carries an event wraps it in a few more.
const MAX_DEPTH: usize = 100;

/// Why an event could not be encoded or decoded.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Error {
    #[error(
        "{type_name} version {schema_version} was written by a newer release; upgrade this process"
    )]
    Unknown {
        type_name: String,
        schema_version: i32,
    },
    #[error("malformed {type_name}: {cause}")]
    Malformed { type_name: String, cause: String },
}

fn steps<'a>(
    upcasters: Upcasters,
    type_name: &'a str,
) -> impl Iterator<Item = fn(&mut Value)> + 'a {
    upcasters
        .iter()
        .filter(move |(name, _)| *name == type_name)
        .map(|(_, step)| *step)
}

/// The schema version at which events of this type are written.
pub fn current_version(upcasters: Upcasters, type_name: &str) -> i32 {
    1 + steps(upcasters, type_name).count() as i32
}

/// Why this JSON, as serde_json writes it, might not be read back. A stored event that cannot be
/// read would block its stream for ever.
pub fn why_unreadable(json: &str) -> Option<String> {
    let bytes = json.as_bytes();
    let mut depth = 0;
    let mut text_start = None;
    let mut is_escaped = false;
    for (index, byte) in bytes.iter().enumerate() {
        match (text_start, byte) {
            _ if is_escaped => is_escaped = false,
            (Some(_), b'\\') => is_escaped = true,
            (Some(start), b'"') => {
                let is_key = bytes.get(index + 1) == Some(&b':');
                if is_key && json[start..index].starts_with(RESERVED_KEY) {
                    return Some(format!("has a name that starts with {RESERVED_KEY}"));
                }
                text_start = None;
            }
            (None, b'"') => text_start = Some(index + 1),
            (None, b'[' | b'{') if depth == MAX_DEPTH => {
                return Some(format!("is nested over {MAX_DEPTH} levels deep"));
            }
            (None, b'[' | b'{') => depth += 1,
            (None, b']' | b'}') => depth -= 1,
            _ => {}
        }
    }
    None
}

/// The stored form of an event, at its type's current schema version.
pub fn encode<E: Serialize>(event: &E, upcasters: Upcasters) -> Result<NewEvent, Error> {
    let malformed = |cause: String| Error::Malformed {
        type_name: std::any::type_name::<E>().into(),
        cause,
    };
    let tagged = serde_json::to_string(event).map_err(|error| malformed(error.to_string()))?;
    let mut variants: BTreeMap<&str, &RawValue> = serde_json::from_str(&tagged).unwrap_or_default();
    let (type_name, data) = match variants.pop_first() {
        Some(only) if variants.is_empty() => only,
        _ => return Err(malformed("not a struct variant".into())),
    };
    let schema_version = current_version(upcasters, type_name);
    Ok(NewEvent {
        type_name: type_name.into(),
        schema_version,
        data: data.get().into(),
    })
}

/// Reads a stored event, after upcasting its data to the current schema version.
pub fn decode<E: DeserializeOwned>(event: &Event, upcasters: Upcasters) -> Result<E, Error> {
    decode_parts(
        &event.type_name,
        event.schema_version,
        &event.data,
        upcasters,
    )
}

/// As [`decode`], from the three columns alone.
pub fn decode_parts<E: DeserializeOwned>(
    type_name: &str,
    schema_version: i32,
    data: &str,
    upcasters: Upcasters,
) -> Result<E, Error> {
    let unknown = || Error::Unknown {
        type_name: type_name.into(),
        schema_version,
    };
    let failed = |error: serde_json::Error| match error.to_string() {
        cause if cause.starts_with(&format!("unknown variant `{type_name}`")) => unknown(),
        cause => Error::Malformed {
            type_name: type_name.into(),
            cause,
        },
    };
    let current = current_version(upcasters, type_name);
    if schema_version == current {
        return serde_json::from_str(&format!("{{\"{type_name}\":{data}}}")).map_err(failed);
    }
    if !(1..current).contains(&schema_version) {
        return Err(unknown());
    }
    let mut data: Value = serde_json::from_str(data).map_err(failed)?;
    let already_applied = schema_version as usize - 1;
    for step in steps(upcasters, type_name).skip(already_applied) {
        step(&mut data);
    }
    serde_json::from_value(serde_json::json!({ type_name: data })).map_err(failed)
}

/// How to get a state `S` from stored events `E`.
pub struct Fold<S, E> {
    pub upcasters: Upcasters,
    pub apply: fn(&mut S, &E),
}

impl<S: Default, E: DeserializeOwned> Fold<S, E> {
    /// The state after these events, which start at their stream's first.
    pub fn over<'a>(&self, events: impl IntoIterator<Item = &'a Event>) -> Result<S, Error> {
        let mut state = S::default();
        for event in events {
            (self.apply)(&mut state, &decode(event, self.upcasters)?);
        }
        Ok(state)
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;

    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Loan {
        Lent { title: String, days: u32 },
        Returned {},
    }

    const UPCASTERS: Upcasters = &[
        ("Lent", |data| data["title"] = data["name"].take()),
        ("Lent", |data| data["days"] = 14.into()),
    ];

    #[test]
    fn every_older_version_is_upcast_to_the_current_one() {
        let lent = Ok(Loan::Lent {
            title: "Rayuela".into(),
            days: 14,
        });
        assert_eq!(
            decode_parts("Lent", 1, r#"{"name":"Rayuela"}"#, UPCASTERS),
            lent
        );
        assert_eq!(
            decode_parts("Lent", 2, r#"{"title":"Rayuela"}"#, UPCASTERS),
            lent
        );
        assert_eq!(
            decode_parts("Lent", 3, r#"{"title":"Rayuela","days":14}"#, UPCASTERS),
            lent
        );
    }

    #[test]
    fn each_type_is_written_at_its_own_current_version() {
        let lent = encode(
            &Loan::Lent {
                title: "Ficciones".into(),
                days: 7,
            },
            UPCASTERS,
        )
        .unwrap();
        assert_eq!((&*lent.type_name, lent.schema_version), ("Lent", 3));
        assert_eq!(lent.data, r#"{"title":"Ficciones","days":7}"#);
        assert_eq!(
            encode(&Loan::Returned {}, UPCASTERS)
                .unwrap()
                .schema_version,
            1
        );
    }

    #[test]
    fn what_could_not_be_read_back_is_found_before_it_is_stored() {
        let nested = |depth| "[".repeat(depth) + &"]".repeat(depth);
        assert_eq!(why_unreadable(&nested(100)), None);
        assert!(why_unreadable(&nested(101)).is_some());
        assert_eq!(
            why_unreadable(&format!(r#"{{"a":"\"{}"}}"#, nested(101))),
            None
        );
        assert!(why_unreadable(r#"{"$serde_json::private::RawValue":"1"}"#).is_some());
        assert_eq!(
            why_unreadable(r#"{"a":"$serde_json::private::RawValue"}"#),
            None
        );
    }

    #[test]
    fn a_newer_release_is_told_from_a_damaged_event() {
        assert!(matches!(
            decode_parts::<Loan>("Lent", 4, "{}", UPCASTERS),
            Err(Error::Unknown { .. })
        ));
        assert!(matches!(
            decode_parts::<Loan>("Renewed", 1, "{}", UPCASTERS),
            Err(Error::Unknown { .. })
        ));
        assert!(matches!(
            decode_parts::<Loan>("Lent", 3, "{}", UPCASTERS),
            Err(Error::Malformed { .. })
        ));
    }
}
