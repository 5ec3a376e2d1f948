//! Declaring a route: its method, path, access and summary, then its handler.

use std::sync::Arc;

use axum::Router;
use axum::extract::{FromRequestParts, RawPathParams, Request};
use axum::http::{Method, StatusCode};
use axum::response::Response;
use axum::routing::{MethodFilter, on};
use commands::{Command, Effect};
use domain::Refusal;
use domain::identity::Permission;
use futures_util::future::BoxFuture;
use serde::de::DeserializeOwned;
use subtle::ConstantTimeEq;
use utoipa::ToSchema;

use super::call::{Context, Who};
use super::openapi::{Document, Intake, Operation};
use super::{Call, Problem, Reply, Result, input};
use crate::App;

#[derive(Debug, Clone, Copy)]
pub enum Access {
    Public,
    SignedIn,
    /// Held in some branch. The command or query then checks the branch that it is about.
    Can(Permission),
    /// With a table token.
    Diner,
    /// The same, at most 20 times a minute.
    PayingDiner,
    /// With a device token, or the table token of a visit.
    Customer,
    ApiKey,
    /// With the deployment's `OPERATOR_TOKEN`.
    Operator,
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
        Self {
            app,
            router: Router::new(),
            document: Document::default(),
            tag: "",
        }
    }

    /// The heading under which the routes that follow are documented.
    pub fn section(&mut self, tag: &'static str) {
        self.tag = tag;
    }

    pub fn get(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::GET, path, access, summary)
    }

    pub fn post(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::POST, path, access, summary)
    }

    pub fn patch(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::PATCH, path, access, summary)
    }

    pub fn put(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::PUT, path, access, summary)
    }

    pub fn delete(&mut self, path: &str, access: Access, summary: &str) -> Route<'_> {
        self.route(Method::DELETE, path, access, summary)
    }

    fn route(&mut self, method: Method, path: &str, access: Access, summary: &str) -> Route<'_> {
        let path = path.into();
        let summary = summary.into();
        let media_type = "application/json";
        let operation = Operation {
            method,
            path,
            access,
            summary,
            tag: self.tag,
            effect: None,
            intake: Intake::Json,
            media_type,
        };
        Route {
            routes: self,
            operation,
        }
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
        self.command_on::<C, _>(|_, path| Ok(path));
    }

    /// The same, for a target that also depends on the caller.
    pub fn command_on<C, P>(self, target: fn(&Context, P) -> Result<C::Target>)
    where
        C: Command<Target: Send> + DeserializeOwned + ToSchema + Send + 'static,
        P: DeserializeOwned + Send + 'static,
    {
        self.with_effect(C::EFFECT).to(
            move |Call {
                      path,
                      input,
                      context,
                  }: Call<P, C>| async move {
                context.execute(&input, &target(&context, path)?).await
            },
        );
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

    /// The body is a file, in [`Context::upload`], and the input comes from the query.
    pub fn uploading(self) -> Self {
        self.taking(Intake::File)
    }

    pub fn taking(mut self, intake: Intake) -> Self {
        self.operation.intake = intake;
        self
    }

    pub fn to<P, I, T, F>(self, handler: impl Fn(Call<P, I>) -> F + Send + Sync + 'static)
    where
        P: DeserializeOwned + Send + 'static,
        I: DeserializeOwned + ToSchema + Send + 'static,
        T: ToSchema + 'static,
        F: Future<Output = Result<Reply<T>>> + Send + 'static,
    {
        self.routes.document.add::<I, T>(&self.operation);
        let from_query = self.operation.reads_query();
        self.mount(Arc::new(move |context, params| {
            let input = if from_query {
                input::query(context.parts.uri.query().unwrap_or_default())
            } else {
                input::typed(&context.body)
            };
            let reply = input.and_then(|input| {
                Ok(handler(Call {
                    path: input::path(&params)?,
                    input,
                    context,
                }))
            });
            Box::pin(async move { Ok(reply?.await?.0) })
        }));
    }

    /// Not generic, so that axum's machinery is compiled once and not for each route.
    fn mount(self, handler: Handler) {
        let Self {
            routes,
            operation:
                Operation {
                    method,
                    path,
                    access,
                    intake,
                    tag,
                    ..
                },
        } = self;
        let app = routes.app.clone();
        let serve = move |request| async move {
            let (context, params) = admit(app, (access, intake, tag != "System"), request).await?;
            handler(context, params).await
        };
        let method = MethodFilter::try_from(method).unwrap_or(MethodFilter::GET);
        routes.router = std::mem::take(&mut routes.router).route(&path, on(method, serve));
    }
}

type Handler =
    Arc<dyn Fn(Context, RawPathParams) -> BoxFuture<'static, Result<Response>> + Send + Sync>;

async fn admit(
    app: Arc<App>,
    (access, intake, needs_database): (Access, Intake, bool),
    request: Request,
) -> Result<(Context, RawPathParams)> {
    let (mut parts, body) = request.into_parts();
    let params = RawPathParams::from_request_parts(&mut parts, &()).await;
    let mut context = Context {
        app,
        parts,
        access,
        who: Who::Nobody,
        body: serde_json::json!({}),
        upload: Default::default(),
        place: None,
        db: None,
    };
    // The body is read even from a stranger, who would otherwise see a broken connection instead of the refusal.
    let is_down = needs_database && context.services().store.is_down();
    let who = if is_down {
        Err(Problem::database_unavailable())
    } else {
        identify(&context).await
    };
    let body = input::read_body(
        &context.parts,
        body,
        who.is_ok() && !matches!(intake, Intake::Json | Intake::Signed),
    )
    .await;
    context.who = who?;
    if matches!(intake, Intake::File | Intake::Unparsed | Intake::Signed) {
        context.upload = body?.into();
    } else {
        context.body = input::json(context.headers(), &body?)?;
    }
    if let Ok(tenant) = context.tenant_id() {
        context.place = Some(context.app.shares.enter(context.services(), tenant).await?);
    }
    Ok((context, params.map_err(|_| Refusal::not_found("id", "id"))?))
}

async fn identify(context: &Context) -> Result<Who> {
    let auth = &context.services().auth;
    match (context.access, context.device()) {
        (Access::Public, _) => Ok(Who::Nobody),
        (Access::Operator, _) => {
            let sent = context
                .header("x-operator-token")
                .unwrap_or_default()
                .as_bytes();
            let token = context.services().settings.operator_token.as_ref();
            let is_right = token.is_some_and(|token| token.as_bytes().ct_eq(sent).into());
            let detail =
                "X-Operator-Token must be this deployment's OPERATOR_TOKEN, and that must be set.";
            let refusal =
                || Problem::new(StatusCode::UNAUTHORIZED, "invalid_operator_token", detail);
            is_right.then_some(Who::Nobody).ok_or_else(refusal)
        }
        (Access::ApiKey, _) => Ok(Who::Integration(
            auth.integration(context.header("x-api-key").unwrap_or_default())
                .await?,
        )),
        (Access::SignedIn | Access::Can(_), _) => {
            let caller = auth
                .authenticate(context.bearer().unwrap_or_default())
                .await?;
            if let Access::Can(permission) = context.access {
                caller.user.require_somewhere(permission)?;
            }
            Ok(Who::Staff(caller))
        }
        (Access::Customer, Some((tenant_id, id))) => Ok(Who::Customer(
            tenant_id,
            auth.customer(tenant_id, id).await?,
        )),
        (Access::Diner | Access::PayingDiner | Access::Customer, _) => {
            let seat = auth
                .seat(context.header("x-table-token").unwrap_or_default())
                .await?;
            match context.access {
                Access::Customer => {
                    return Ok(Who::Customer(
                        seat.tenant_id,
                        auth.customer(seat.tenant_id, seat.customer_id).await?,
                    ));
                }
                Access::PayingDiner => auth.count_billing_call(&seat).await?,
                _ => {}
            }
            Ok(Who::Diner(seat))
        }
    }
}
