//! Declaring a route: its method, path, access and summary, then its handler.

use std::sync::Arc;

use axum::Router;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::Method;
use axum::response::IntoResponse;
use axum::routing::{MethodFilter, on};
use commands::{Command, Effect};
use domain::Refusal;
use domain::identity::Permission;
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use super::call::Context;
use super::openapi::{Document, Operation};
use super::{Call, Reply, Result, input};
use crate::App;

#[derive(Debug, Clone, Copy)]
pub enum Access {
    Public,
    SignedIn,
    /// Held in some branch. The command or query then checks the branch that it is about.
    Can(Permission),
}

pub struct Routes {
    app: Arc<App>,
    router: Router,
    document: Document,
    tag: &'static str,
}

#[must_use = "a route needs a handler"]
pub struct Route<'a> {
    routes: &'a mut Routes,
    operation: Operation,
}

impl Routes {
    pub(crate) fn new(app: Arc<App>) -> Self {
        Self { app, router: Router::new(), document: Document::default(), tag: "" }
    }

    /// The heading under which the routes that follow are documented.
    pub fn section(&mut self, tag: &'static str) {
        self.tag = tag;
    }

    pub fn get(&mut self, path: &'static str, access: Access, summary: &'static str) -> Route<'_> {
        self.route(Method::GET, path, access, summary)
    }

    pub fn post(&mut self, path: &'static str, access: Access, summary: &'static str) -> Route<'_> {
        self.route(Method::POST, path, access, summary)
    }

    pub fn patch(&mut self, path: &'static str, access: Access, summary: &'static str) -> Route<'_> {
        self.route(Method::PATCH, path, access, summary)
    }

    fn route(&mut self, method: Method, path: &'static str, access: Access, summary: &'static str) -> Route<'_> {
        let operation =
            Operation { method, path, access, summary, tag: self.tag, effect: None, media_type: "application/json" };
        Route { routes: self, operation }
    }

    pub fn into_router(self) -> Router {
        self.router.merge(self.document.into_router())
    }
}

impl Route<'_> {
    /// Runs the body as a command, whose target is the path's parameter.
    pub fn command<C>(self)
    where
        C: Command<Target: DeserializeOwned + Send> + DeserializeOwned + ToSchema + Send + 'static,
    {
        let handler = |call: Call<C::Target, C>| async move { call.context.execute(&call.input, &call.path).await };
        self.with_effect(C::EFFECT).to(handler);
    }

    /// For a handler that prepares a command and executes it.
    pub fn with_effect(mut self, effect: Effect) -> Self {
        self.operation.effect = Some(effect);
        self
    }

    pub fn producing(mut self, media_type: &'static str) -> Self {
        self.operation.media_type = media_type;
        self
    }

    pub fn to<P, I, T, F>(self, handler: fn(Call<P, I>) -> F)
    where
        P: DeserializeOwned + Send + 'static,
        I: DeserializeOwned + ToSchema + Send + 'static,
        T: ToSchema + 'static,
        F: Future<Output = Result<Reply<T>>> + Send + 'static,
    {
        let Self { routes, operation } = self;
        routes.document.add::<I, T>(&operation);
        let (app, access) = (routes.app.clone(), operation.access);
        let serve = move |request| async move {
            let reply = async { handler(admit(app, access, request).await?).await };
            reply.await.map(|reply| reply.0).into_response()
        };
        let method = MethodFilter::try_from(operation.method).unwrap_or(MethodFilter::GET);
        routes.router = std::mem::take(&mut routes.router).route(operation.path, on(method, serve));
    }
}

async fn admit<P: DeserializeOwned, I: DeserializeOwned>(
    app: Arc<App>,
    access: Access,
    request: Request,
) -> Result<Call<P, I>> {
    let (context, params) = authorize(app, access, request).await?;
    let input = match context.parts.method {
        Method::GET | Method::HEAD => input::query(context.parts.uri.query().unwrap_or_default())?,
        _ => input::typed(&context.body)?,
    };
    Ok(Call { path: input::path(params.iter().next())?, input, context })
}

async fn authorize(app: Arc<App>, access: Access, request: Request) -> Result<(Context, RawPathParams)> {
    let (mut parts, body) = request.into_parts();
    let (params, body) =
        (RawPathParams::from_request_parts(&mut parts, &()).await, input::read_body(&parts.headers, body).await);
    let mut context = Context { app, parts, access, caller: None, body: Value::Null, db: None };
    if !matches!(access, Access::Public) {
        let caller = context.services().auth.authenticate(context.bearer().unwrap_or_default()).await?;
        if let Access::Can(permission) = access {
            caller.user.require_somewhere(permission)?;
        }
        context.caller = Some(caller);
    }
    context.body = input::json(context.headers(), &body?)?;
    Ok((context, params.map_err(|_| Refusal::not_found("id", "id"))?))
}
