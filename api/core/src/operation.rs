//! What a route declares about itself. Admission and the OpenAPI document both follow it.

use axum::http::Method;
use commands_core::Effect;
use serde_json::Value;

use crate::Access;

/// One route, without its handler.
pub struct Operation {
    pub method: Method,
    pub path: String,
    pub access: Access,
    pub summary: String,
    pub tag: &'static str,
    /// `Some` for a command.
    pub effect: Option<Effect>,
    pub intake: Intake,
    pub unused_fields: Vec<UnusedField>,
    /// Of the answer.
    pub media_type: &'static str,
    /// Whether every role serves it, even with no database.
    pub is_system: bool,
}

/// A field that the body's type has, and whose value the route does not always use.
pub struct UnusedField {
    pub name: &'static str,
    /// Given the whole body.
    pub is_unused: fn(&Value) -> bool,
}

/// What a route does with a request's body.
#[derive(Clone, Copy, PartialEq)]
pub enum Intake {
    /// A JSON object, within the ordinary limit.
    Json,
    /// A JSON object, within the large limit.
    LargeJson,
    /// A small body that the handler parses itself, if it trusts the query.
    Signed,
    /// Large JSON, which the handler parses itself.
    Unparsed,
    /// Any bytes, within the large limit. The input comes from the query.
    File,
}

impl Operation {
    /// Whether the input comes from the query, and not from the body.
    pub fn reads_query(&self) -> bool {
        self.method == Method::GET || matches!(self.intake, Intake::File | Intake::Signed)
    }
}
