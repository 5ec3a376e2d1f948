//! The OpenAPI document, made from the routes' declarations, and the page that shows it.

use std::collections::BTreeMap;

use axum::Router;
use axum::http::Method;
use commands_core::Effect;
use domain_core::Permission;
use serde_json::{Value, json};
use utoipa::ToSchema;
use utoipa_swagger_ui::{Config, SwaggerUi};

use crate::{Access, Problem};

const DESCRIPTION: &str = "Log in with `POST /api/auth/login`, and give its `access_token` to **Authorize**.

Errors are RFC 9457 problem documents with a stable `code`. Send an `Idempotency-Key` with every command that \
you may have to retry. Live screens use the WebSockets under `/ws`.";

pub struct Operation {
    pub method: Method,
    pub path: String,
    pub access: Access,
    pub summary: String,
    pub tag: &'static str,
    /// `Some` for a command.
    pub effect: Option<Effect>,
    pub intake: Intake,
    pub media_type: &'static str,
    /// Whether every role serves it, even with no database.
    pub is_system: bool,
}

/// What a route does with a request's body.
#[derive(Clone, Copy, PartialEq)]
pub enum Intake {
    Json,
    LargeJson,
    /// A small body that the handler parses itself, if it trusts the query.
    Signed,
    /// Large JSON, which the handler parses itself.
    Unparsed,
    File,
}

impl Operation {
    pub fn reads_query(&self) -> bool {
        self.method == Method::GET || matches!(self.intake, Intake::File | Intake::Signed)
    }
}

#[derive(Default)]
pub struct Document {
    paths: BTreeMap<String, BTreeMap<String, Value>>,
    schemas: BTreeMap<String, Value>,
    tags: Vec<&'static str>,
    /// The headers with which guests prove who they are, by the name of their scheme.
    guest_headers: BTreeMap<&'static str, &'static str>,
}

impl Document {
    pub fn add<I: ToSchema, T: ToSchema>(&mut self, operation: &Operation) {
        let is_query = operation.reads_query();
        let input = if is_query {
            self.define::<I>()
        } else {
            self.refer_to::<I>()
        };
        let output = self.refer_to::<T>();
        let problem = self.refer_to::<Problem>();
        let takes_body = !is_query && I::name() != "Nothing" && operation.method != Method::DELETE;
        self.insert(
            operation,
            is_query.then_some(&input),
            takes_body.then_some(&input),
            &output,
            &problem,
        );
    }

    fn insert(
        &mut self,
        operation: &Operation,
        query: Option<&Value>,
        body: Option<&Value>,
        output: &Value,
        problem: &Value,
    ) {
        let Operation {
            method,
            path,
            access,
            summary,
            tag,
            effect,
            intake,
            media_type,
            ..
        } = operation;
        let method = method.as_str().to_ascii_lowercase();
        let (who, security) = match access {
            Access::Public => ("Public.".into(), json!([])),
            Access::SignedIn => (
                "For anyone who is logged in.".into(),
                json!([{"bearer": []}]),
            ),
            Access::Can(permission) => (
                format!("For {}.", permission.holders()),
                json!([{"bearer": []}]),
            ),
            Access::Guests(guests) => {
                self.guest_headers.extend(guests.schemes.iter().copied());
                let schemes = guests.schemes.iter().map(|(name, _)| json!({*name: []}));
                (guests.description.into(), schemes.collect())
            }
            Access::ApiKey => ("For a system with an API key.".into(), json!([{"key": []}])),
            Access::Operator => (
                "For the deployment's operators.".into(),
                json!([{"operator_key": []}]),
            ),
        };
        let words = path
            .split(|c: char| !c.is_ascii_alphanumeric())
            .filter(|word| !word.is_empty());
        let mut entry = json!({
            "operationId": words.fold(method.clone(), |id, word| id + "_" + word),
            "summary": summary,
            "description": who,
            "tags": [tag],
            "security": security,
            "parameters": parameters(operation, query),
            "responses": {"default": {"description": "A refusal.", "content": {"application/problem+json": {"schema": problem}}}},
        });
        if let Some(schema) = body {
            entry["requestBody"] =
                json!({"required": true, "content": {"application/json": {"schema": schema}}});
        }
        if *intake == Intake::File {
            entry["requestBody"] =
                json!({"required": true, "content": {"application/octet-stream": {}}});
        }
        let statuses: &[_] = match effect {
            Some(Effect::Creates) => &[("201", "Created.")],
            Some(Effect::CreatesOrRevises) => {
                &[("201", "Created."), ("200", "A retry, or a revision.")]
            }
            Some(Effect::Changes) | None => &[("200", "Done.")],
        };
        for (status, description) in statuses {
            let response = &mut entry["responses"][status];
            *response =
                json!({"description": description, "content": {*media_type: {"schema": output}}});
            if effect.is_some() {
                let header =
                    json!({"description": "Its place in the log.", "schema": {"type": "integer"}});
                response["headers"] = json!({"X-Log-Position": header});
            }
        }
        self.paths
            .entry(path.clone())
            .or_default()
            .insert(method, entry);
        if !self.tags.contains(tag) {
            self.tags.push(tag);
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
        mentioned
            .into_iter()
            .for_each(|(name, schema)| self.register(name, json!(schema)));
        json!(T::schema())
    }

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

    pub fn into_router(mut self, permissions: &[Permission]) -> Router {
        if let Some(schema) = self.schemas.get_mut("Permission") {
            schema["enum"] = permissions
                .iter()
                .map(|permission| permission.name)
                .collect();
        }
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

        let document = json!({
            "openapi": "3.1.0",
            "info": {"title": "Bitácora", "version": env!("CARGO_PKG_VERSION"), "description": DESCRIPTION},
            "tags": self.tags.iter().map(|name| json!({"name": name})).collect::<Vec<_>>(),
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

fn parameters(operation: &Operation, query: Option<&Value>) -> Vec<Value> {
    let mut parameters = Vec::new();
    for name in operation
        .path
        .split('/')
        .filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'))
    {
        let schema = if name.ends_with("id") {
            json!({"type": "string", "format": "uuid"})
        } else {
            json!({"type": "string"})
        };
        parameters.push(json!({"name": name, "in": "path", "required": true, "schema": schema}));
    }
    let query = query.unwrap_or(&Value::Null);
    for (name, schema) in query["properties"].as_object().into_iter().flatten() {
        let required = query["required"]
            .as_array()
            .is_some_and(|names| names.contains(&json!(name)));
        let description = schema["description"].as_str().unwrap_or_default();
        parameters.push(
            json!({"name": name, "in": "query", "required": required, "description": description, "schema": schema}),
        );
    }
    let header = |name, schema, description| json!({"name": name, "in": "header", "description": description, "schema": schema});
    if operation.effect.is_some() {
        let schema = json!({"type": "string", "minLength": 1, "maxLength": 255});
        parameters.push(header(
            "Idempotency-Key",
            schema,
            "A retry with the same key gets the first answer.",
        ));
    } else if operation.method == Method::GET && !operation.is_system {
        let schema = json!({"type": "integer", "minimum": 0});
        parameters.push(header(
            "X-Min-Position",
            schema,
            "Waits briefly for this X-Log-Position.",
        ));
    }
    parameters
}
