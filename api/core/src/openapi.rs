//! The OpenAPI document, made from the routes' declarations, and the page that shows it.

use std::collections::BTreeMap;

use axum::Router;
use axum::http::Method;
use commands_core::Effect;
use domain_core::Permission;
use serde_json::{Value, json};
use utoipa::ToSchema;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::operation::{Intake, Operation};
use crate::{Access, IgnoredFields, Problem};

const DESCRIPTION: &str = "Log in with `POST /api/auth/login`, and give its `access_token` to **Authorize**.

Errors are RFC 9457 problem documents with a stable `code`. Send an `Idempotency-Key` with every command that \
you may have to retry. A field that has no effect is named in the answer's `ignored_fields`, or for a GET in \
`X-Ignored-Parameters`. Live screens use the WebSockets under `/ws`.";

/// Collects the routes' entries and the schemas that they mention.

#[derive(Default)]
pub struct Document {
    paths: BTreeMap<String, BTreeMap<String, Value>>,
    schemas: BTreeMap<String, Value>,
    tags: Vec<&'static str>,
    /// The headers with which guests prove who they are, by the name of their scheme.
    guest_headers: BTreeMap<&'static str, &'static str>,
}

/// Where a route's input comes from, with its schema.
enum Input {
    Nothing,
    Query(Value),
    Body(Value),
}

impl Document {
    /// Documents a route whose input is `I` and whose answer is `T`.
    pub fn add<I: ToSchema, T: ToSchema>(&mut self, operation: &Operation) {
        let input = if operation.reads_query() {
            Input::Query(self.define::<I>())
        } else {
            let schema = self.refer_to::<I>();
            if I::name() == "Nothing" || operation.method == Method::DELETE {
                Input::Nothing
            } else {
                Input::Body(schema)
            }
        };
        let mut output = self.refer_to::<T>();
        let answers_json = operation.media_type == "application/json";
        let takes_body = request_content(operation, &input).is_some();
        if takes_body && answers_json && output["type"] != "array" {
            output = json!({"allOf": [output, self.refer_to::<IgnoredFields>()]});
        }
        let problem = self.refer_to::<Problem>();
        self.insert(operation, &input, &output, &problem);
    }

    fn insert(&mut self, operation: &Operation, input: &Input, output: &Value, problem: &Value) {
        let method = operation.method.as_str().to_ascii_lowercase();
        let mut entry = json!({
            "operationId": operation_id(&method, &operation.path),
            "summary": operation.summary,
            "description": audience(&operation.access),
            "tags": [operation.tag],
            "security": security(&operation.access),
            "parameters": parameters(operation, input),
            "responses": responses(operation, output, problem),
        });
        if let Some(content) = request_content(operation, input) {
            entry["requestBody"] = json!({"required": true, "content": content});
        }
        let methods = self.paths.entry(operation.path.clone()).or_default();
        methods.insert(method, entry);

        if let Access::Guests(guests) = &operation.access {
            self.guest_headers.extend(guests.schemes.iter().copied());
        }
        if !self.tags.contains(&operation.tag) {
            self.tags.push(operation.tag);
        }
    }

    pub fn describe<T: ToSchema>(&mut self) {
        let schema = self.define::<T>();
        self.register(T::name().into(), schema);
    }

    /// Registers every schema that `T` mentions, and returns its own.
    fn define<T: ToSchema>(&mut self) -> Value {
        let mut mentioned = Vec::new();
        T::schemas(&mut mentioned);
        for (name, schema) in mentioned {
            self.register(name, json!(schema));
        }
        json!(T::schema())
    }

    /// A `$ref` to `T` if it is an object with properties, and otherwise its schema.
    fn refer_to<T: ToSchema>(&mut self) -> Value {
        let name = T::name();
        let schema = self.define::<T>();
        if schema["type"] != "object" || schema["properties"].is_null() {
            return schema;
        }
        self.register(name.to_string(), schema);
        json!({"$ref": format!("#/components/schemas/{name}")})
    }

    fn register(&mut self, name: String, schema: Value) {
        let kept = self.schemas.entry(name.clone()).or_insert(schema.clone());
        debug_assert_eq!(*kept, schema, "two types are named {name}");
    }

    /// Serves the document at `/openapi.json`, and its page at `/docs`.
    pub fn into_router(mut self, permissions: &[Permission]) -> Router {
        if let Some(schema) = self.schemas.get_mut("Permission") {
            schema["enum"] = permissions
                .iter()
                .map(|permission| permission.name)
                .collect();
        }
        // The sort is stable, so this only moves the System section to the end.
        self.tags.sort_by_key(|tag| *tag == "System");

        let in_header = |name| json!({"type": "apiKey", "in": "header", "name": name});
        let mut schemes = json!({
            "bearer": {"type": "http", "scheme": "bearer", "bearerFormat": "JWT"},
            "key": in_header("X-Api-Key"),
            "operator_key": in_header("X-Operator-Token"),
        });
        for (name, header) in self.guest_headers {
            schemes[name] = in_header(header);
        }

        let tags: Vec<_> = self.tags.iter().map(|name| json!({"name": name})).collect();
        let document = json!({
            "openapi": "3.1.0",
            "info": {
                "title": "Bitácora",
                "version": env!("CARGO_PKG_VERSION"),
                "description": DESCRIPTION,
            },
            "tags": tags,
            "paths": self.paths,
            "components": {
                "schemas": self.schemas,
                "securitySchemes": schemes,
            },
        });
        let config = Config::from("/openapi.json")
            .validator_url("none")
            .use_base_layout()
            .try_it_out_enabled(true);
        SwaggerUi::new("/docs")
            .external_url_unchecked("/openapi.json", document)
            .config(config)
            .into()
    }
}

/// The method and the path's words, such as `get_api_auth_me`.
fn operation_id(method: &str, path: &str) -> String {
    let mut id = method.to_owned();
    for word in path.split(|c: char| !c.is_ascii_alphanumeric()) {
        if !word.is_empty() {
            id.push('_');
            id.push_str(word);
        }
    }
    id
}

fn audience(access: &Access) -> String {
    match access {
        Access::Public => "Public.".into(),
        Access::SignedIn => "For anyone who is logged in.".into(),
        Access::Can(permission) => format!("For {}.", permission.holders()),
        Access::Guests(guests) => guests.description.into(),
        Access::ApiKey => "For a system with an API key.".into(),
        Access::Operator => "For the deployment's operators.".into(),
    }
}

fn security(access: &Access) -> Value {
    match access {
        Access::Public => json!([]),
        Access::SignedIn | Access::Can(_) => json!([{"bearer": []}]),
        Access::Guests(guests) => {
            let schemes = guests.schemes.iter().map(|(name, _)| json!({*name: []}));
            schemes.collect()
        }
        Access::ApiKey => json!([{"key": []}]),
        Access::Operator => json!([{"operator_key": []}]),
    }
}

fn request_content(operation: &Operation, input: &Input) -> Option<Value> {
    if operation.intake == Intake::File {
        return Some(json!({"application/octet-stream": {}}));
    }
    match input {
        Input::Body(schema) => Some(json!({"application/json": {"schema": schema}})),
        Input::Nothing | Input::Query(_) => None,
    }
}

fn responses(operation: &Operation, output: &Value, problem: &Value) -> Value {
    let mut responses = json!({
        "default": {
            "description": "A refusal.",
            "content": {"application/problem+json": {"schema": problem}},
        },
    });
    let statuses: &[_] = match operation.effect {
        Some(Effect::Creates) => &[("201", "Created.")],
        Some(Effect::CreatesOrRevises) => {
            &[("201", "Created."), ("200", "A retry, or a revision.")]
        }
        Some(Effect::Changes) | None => &[("200", "Done.")],
    };
    for (status, description) in statuses {
        let mut response = json!({
            "description": description,
            "content": {operation.media_type: {"schema": output}},
        });
        if operation.effect.is_some() {
            response["headers"] = json!({
                "X-Log-Position": {
                    "description": "Its place in the log.",
                    "schema": {"type": "integer"},
                },
            });
        }
        responses[status] = response;
    }
    responses
}

fn parameters(operation: &Operation, input: &Input) -> Vec<Value> {
    let mut parameters = path_parameters(&operation.path);
    if let Input::Query(schema) = input {
        parameters.extend(query_parameters(schema));
    }
    if operation.effect.is_some() {
        parameters.push(json!({
            "name": "Idempotency-Key",
            "in": "header",
            "description": "A retry with the same key gets the first answer.",
            "schema": {"type": "string", "minLength": 1, "maxLength": 255},
        }));
    } else if operation.method == Method::GET && !operation.is_system {
        parameters.push(json!({
            "name": "X-Min-Position",
            "in": "header",
            "description": "Waits briefly for this X-Log-Position.",
            "schema": {"type": "integer", "minimum": 0},
        }));
    }
    parameters
}

fn path_parameters(path: &str) -> Vec<Value> {
    let names = path
        .split('/')
        .filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
    let mut parameters = Vec::new();
    for name in names {
        let schema = if name.ends_with("id") {
            json!({"type": "string", "format": "uuid"})
        } else {
            json!({"type": "string"})
        };
        parameters.push(json!({"name": name, "in": "path", "required": true, "schema": schema}));
    }
    parameters
}

fn query_parameters(query: &Value) -> Vec<Value> {
    let Some(properties) = query["properties"].as_object() else {
        return vec![];
    };
    let required = query["required"].as_array();
    let mut parameters = Vec::new();
    for (name, schema) in properties {
        let is_required = required.is_some_and(|names| names.contains(&json!(name)));
        parameters.push(json!({
            "name": name,
            "in": "query",
            "required": is_required,
            "description": schema["description"].as_str().unwrap_or_default(),
            "schema": schema,
        }));
    }
    parameters
}
