//! Declaring a route: its method, path, access and summary, then its handler.

use std::mem::take;
use std::sync::Arc;

use axum::Router;
use axum::extract::RawPathParams;
use axum::http::Method;
use axum::response::Response;
use axum::routing::{MethodFilter, on};
use commands_core::{Command, Effect};
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use crate::admission::admit;
use crate::context::Shared;
use crate::flattened::Flattened;
use crate::openapi::Document;
use crate::operation::{Intake, Operation, UnusedField};
use crate::replica::Replica;
use crate::{Access, Call, Context, IgnoredFields, Reply, Result, Services, input};

type Handler =
    Arc<dyn Fn(Context, RawPathParams) -> BoxFuture<'static, Result<Response>> + Send + Sync>;

/// Every route of a process, and their OpenAPI document.
pub struct Routes {
    shared: Arc<Shared>,
    serves_api: bool,
    router: Router,
    document: Document,
    tag: &'static str,
}

/// A route that is being declared. It ends with [`command`](Self::command) or [`to`](Self::to).
#[must_use = "a route needs a handler"]
pub struct Route<'a> {
    routes: &'a mut Routes,
    operation: Operation,
}

impl Routes {
    pub(crate) fn empty(services: Services, serves_api: bool) -> Self {
        let replica = services.replica.clone().map(Replica::new);
        let shared = Shared {
            services,
            replica,
            writes: Default::default(),
            shares: Default::default(),
        };
        Self {
            shared: Arc::new(shared),
            serves_api,
            router: Router::new(),
            document: Document::default(),
            tag: "",
        }
    }

    /// What its handlers are given.
    pub fn services(&self) -> &Services {
        &self.shared.services
    }

    /// The heading under which the routes that follow are documented.
    pub fn section(&mut self, tag: &'static str) {
        self.tag = tag;
    }

    /// Declares a GET. Its input comes from the query.
    pub fn get(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::GET, path, access, summary)
    }

    /// Declares a POST.
    pub fn post(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::POST, path, access, summary)
    }

    /// Declares a PATCH.
    pub fn patch(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::PATCH, path, access, summary)
    }

    /// Declares a PUT.
    pub fn put(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::PUT, path, access, summary)
    }

    /// Declares a DELETE.
    pub fn delete(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::DELETE, path, access, summary)
    }

    /// Declares a route of any method.
    pub fn route(
        &mut self,
        method: Method,
        path: &str,
        access: Access,
        summary: &str,
    ) -> Route<'_> {
        let operation = Operation {
            method,
            path: path.into(),
            access,
            summary: summary.into(),
            tag: self.tag,
            effect: None,
            intake: Intake::Json,
            unused_fields: Vec::new(),
            media_type: "application/json",
            is_system: false,
        };
        Route {
            routes: self,
            operation,
        }
    }

    /// Puts a type in OpenAPI that no route mentions, such as a socket's messages, so that clients
    /// can generate it.
    pub fn describe<T: ToSchema>(&mut self) {
        self.document.describe::<T>();
    }

    /// Serves pages and files, which OpenAPI does not list, wherever the API is served.
    pub fn serve_files(&mut self, files: Router) {
        if self.serves_api {
            self.router = take(&mut self.router).merge(files);
        }
    }

    pub(crate) fn finish(self) -> Router {
        let documentation = self.document.into_router(&self.shared.services.permissions);
        self.router.merge(documentation)
    }
}

impl Route<'_> {
    /// Runs the body as a command, whose target is the path's parameter.
    pub fn command<C>(self)
    where
        C: Command<Target: DeserializeOwned + Send> + DeserializeOwned + ToSchema + Send + 'static,
    {
        self.command_on::<C, _>(|_, path| Ok(path));
    }

    /// The same, for a target that also depends on the caller.
    pub fn command_on<C, P>(self, target: fn(&Context, P) -> Result<C::Target>)
    where
        C: Command<Target: Send> + DeserializeOwned + ToSchema + Send + 'static,
        P: DeserializeOwned + Send + 'static,
    {
        let handler = move |call: Call<P, C>| async move {
            let target = target(&call.context, call.path)?;
            call.context.execute(&call.input, &target).await
        };
        self.with_effect(C::EFFECT).to(handler);
    }

    /// For a handler that prepares a command and executes it.
    pub fn with_effect(mut self, effect: Effect) -> Self {
        self.operation.effect = Some(effect);
        self
    }

    /// For an answer that is not JSON.
    pub fn producing(mut self, media_type: &'static str) -> Self {
        self.operation.media_type = media_type;
        self
    }

    /// For a body that is not small JSON.
    pub fn taking(mut self, intake: Intake) -> Self {
        self.operation.intake = intake;
        self
    }

    /// For top-level fields that the body's type has, and whose values this route does not use. One
    /// that is sent, and is not null, is named in the answer as an unknown field is.
    pub fn ignoring(mut self, fields: &[&'static str]) -> Self {
        for &name in fields {
            self = self.ignoring_when(name, |_| true);
        }
        self
    }

    /// The same, for a field that the rest of the body can leave with no effect.
    pub fn ignoring_when(mut self, name: &'static str, is_unused: fn(&Value) -> bool) -> Self {
        let field = UnusedField { name, is_unused };
        self.operation.unused_fields.push(field);
        self
    }

    /// Every role serves it, even while the database is down.
    pub fn in_every_role(mut self) -> Self {
        self.operation.is_system = true;
        self
    }

    /// Gives the route its handler, from whose types its OpenAPI entry is made.
    pub fn to<P, I, T, F>(self, handler: impl Fn(Call<P, I>) -> F + Send + Sync + 'static)
    where
        P: DeserializeOwned + Send + 'static,
        I: DeserializeOwned + ToSchema + Send + 'static,
        T: ToSchema + 'static,
        F: Future<Output = Result<Reply<T>>> + Send + 'static,
    {
        if !self.routes.serves_api && !self.operation.is_system {
            return;
        }
        self.routes.document.add::<I, T>(&self.operation);
        let flattened = Flattened::of::<I>();
        self.mount(Arc::new(move |context, params| {
            let is_get = context.operation.method == Method::GET;
            let mut ignored = ignored_beyond_serde(&context, flattened.as_ref());
            let handling = parse(context, &params, &mut ignored).map(&handler);
            Box::pin(async move {
                let reply = handling?.await?;
                if is_get {
                    ignored.name_in_header(reply.into_response())
                } else {
                    ignored.name_in_body(reply.into_response()).await
                }
            })
        }));
    }

    /// Not generic, so that axum's machinery is compiled once and not for each route.
    fn mount(self, handler: Handler) {
        let Self { routes, operation } = self;
        let path = operation.path.clone();
        let method = MethodFilter::try_from(operation.method.clone()).unwrap_or(MethodFilter::GET);
        let operation = Arc::new(operation);
        let shared = routes.shared.clone();
        let serve = move |request| async move {
            let (context, params) = admit(shared, operation, request).await?;
            handler(context, params).await
        };
        routes.router = take(&mut routes.router).route(&path, on(method, serve));
    }
}

/// The fields with no effect that parsing does not report.
fn ignored_beyond_serde(context: &Context, flattened: Option<&Flattened>) -> IgnoredFields {
    let mut ignored = IgnoredFields::default();
    for field in &context.operation.unused_fields {
        let is_sent = !context.body[field.name].is_null();
        if is_sent && (field.is_unused)(&context.body) {
            ignored.add(field.name);
        }
    }
    if let Some(flattened) = flattened {
        flattened.find_unknown(&context.body, &mut ignored);
    }
    ignored
}

fn parse<P: DeserializeOwned, I: DeserializeOwned>(
    context: Context,
    params: &RawPathParams,
    ignored: &mut IgnoredFields,
) -> Result<Call<P, I>> {
    let query = context.parts.uri.query().unwrap_or_default();
    let input = if context.operation.reads_query() {
        input::query_noting(query, ignored)?
    } else {
        for (name, _) in form_urlencoded::parse(query.as_bytes()) {
            ignored.add_parameter(&name);
        }
        input::typed_noting(&context.body, ignored)?
    };
    let path = input::path(params)?;
    Ok(Call {
        path,
        input,
        context,
    })
}
