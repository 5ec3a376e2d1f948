//! Unknown fields that serde cannot report. For a struct with a `#[serde(flatten)]` member, it copies
//! the keys that are not the struct's own, and drops the unused ones in silence. So they are found
//! with the type's schema, in which such a struct is an `allOf`.
//!
//! A schema has no aliases. So an alias in such a struct works, but is named as ignored.

use std::collections::HashMap;

use serde_ignored::Path;
use serde_json::{Map, Value, json};
use utoipa::ToSchema;

use crate::IgnoredFields;

/// The schema of an input that has a flattened struct somewhere.
pub struct Flattened {
    root: Value,
    named: HashMap<String, Value>,
}

/// One of the schemas that describe a value together.
struct Part<'a> {
    schema: &'a Value,
    /// Whether serde reads it from its copy.
    is_copied: bool,
}

impl Flattened {
    /// `None` for a type that has none, whose requests then pay nothing for this.
    pub fn of<T: ToSchema>() -> Option<Self> {
        let mut mentioned = Vec::new();
        T::schemas(&mut mentioned);
        let named = mentioned
            .into_iter()
            .map(|(name, schema)| (name, json!(schema)));
        Self::from_schemas(json!(T::schema()), named.collect())
    }

    fn from_schemas(root: Value, named: HashMap<String, Value>) -> Option<Self> {
        if has_all_of(&root) || named.values().any(has_all_of) {
            Some(Self { root, named })
        } else {
            None
        }
    }

    pub fn find_unknown(&self, body: &Value, ignored: &mut IgnoredFields) {
        let root = Part {
            schema: &self.root,
            is_copied: false,
        };
        self.visit(root, body, &Path::Root, ignored);
    }

    fn visit(&self, part: Part, value: &Value, path: &Path, ignored: &mut IgnoredFields) {
        match value {
            Value::Array(items) => self.visit_array(&self.expand(part), items, path, ignored),
            Value::Object(fields) => self.visit_object(&self.expand(part), fields, path, ignored),
            _ => {}
        }
    }

    fn visit_array(
        &self,
        parts: &[Part],
        items: &[Value],
        parent: &Path,
        ignored: &mut IgnoredFields,
    ) {
        for (index, item) in items.iter().enumerate() {
            let Some(part) = parts.iter().find_map(Part::item) else {
                return;
            };
            self.visit(part, item, &Path::Seq { parent, index }, ignored);
        }
    }

    fn visit_object(
        &self,
        parts: &[Part],
        fields: &Map<String, Value>,
        parent: &Path,
        ignored: &mut IgnoredFields,
    ) {
        let is_copied_struct = parts
            .iter()
            .any(|part| part.is_copied && part.schema["properties"].is_object());
        for (key, field) in fields {
            let path = Path::Map {
                parent,
                key: key.clone(),
            };
            match parts.iter().find_map(|part| part.field(key)) {
                Some(part) => self.visit(part, field, &path, ignored),
                None if is_copied_struct => ignored.add_path(&path),
                None => {}
            }
        }
    }

    /// A schema, and all that it refers to or is made of.
    fn expand<'a>(&'a self, part: Part<'a>) -> Vec<Part<'a>> {
        let Part { schema, is_copied } = part;
        let mut parts = vec![part];

        let reference = schema["$ref"].as_str().unwrap_or_default();
        let name = reference.trim_start_matches("#/components/schemas/");
        if let Some(schema) = self.named.get(name) {
            parts.extend(self.expand(Part { schema, is_copied }));
        }
        for schema in members(schema, "oneOf") {
            parts.extend(self.expand(Part { schema, is_copied }));
        }
        for schema in members(schema, "allOf") {
            // The struct's own fields are written in place, and a flattened member is referred to.
            let is_copied = is_copied || schema["properties"].is_null();
            parts.extend(self.expand(Part { schema, is_copied }));
        }
        parts
    }
}

impl Part<'_> {
    fn item(&self) -> Option<Self> {
        let schema = self.schema.get("items")?;
        Some(Self { schema, ..*self })
    }

    fn field(&self, key: &str) -> Option<Self> {
        let any_key = self.schema.get("additionalProperties");
        let schema = self.schema["properties"].get(key).or(any_key)?;
        Some(Self { schema, ..*self })
    }
}

fn members<'a>(schema: &'a Value, keyword: &str) -> &'a [Value] {
    schema[keyword].as_array().map_or(&[], Vec::as_slice)
}

fn has_all_of(schema: &Value) -> bool {
    match schema {
        Value::Object(fields) => fields.contains_key("allOf") || fields.values().any(has_all_of),
        Value::Array(items) => items.iter().any(has_all_of),
        _ => false,
    }
}
