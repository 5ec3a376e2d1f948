//! Declaring a route. Each method is that of [`api_core::Routes`] or [`api_core::Route`], which document them.

use axum::http::Method;
use commands::{Command, Effect};
use serde::de::DeserializeOwned;
use serde_json::Value;
use utoipa::ToSchema;

use super::{Access, Call, Context, Intake, Reply, Result};
use crate::Api;

pub struct Routes<'a> {
    pub core: &'a mut api_core::Routes,
    pub api: &'a Api,
}

#[must_use = "a route needs a handler"]
pub struct Route<'a> {
    core: api_core::Route<'a>,
    api: &'a Api,
}

impl Routes<'_> {
    pub fn section(&mut self, tag: &'static str) {
        self.core.section(tag);
    }

    pub fn describe<T: ToSchema>(&mut self) {
        self.core.describe::<T>();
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
        let access = access.for_machinery(&self.api.services.auth);
        Route {
            core: self.core.route(method, path, access, summary),
            api: self.api,
        }
    }
}

impl Route<'_> {
    pub fn command<C>(self)
    where
        C: Command<Target: DeserializeOwned + Send> + DeserializeOwned + ToSchema + Send + 'static,
    {
        self.command_on::<C, _>(|_, path| Ok(path));
    }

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

    pub fn with_effect(mut self, effect: Effect) -> Self {
        self.core = self.core.with_effect(effect);
        self
    }

    pub fn producing(mut self, media_type: &'static str) -> Self {
        self.core = self.core.producing(media_type);
        self
    }

    pub fn taking(mut self, intake: Intake) -> Self {
        self.core = self.core.taking(intake);
        self
    }

    /// The body is a file, and the input comes from the query.
    pub fn uploading(self) -> Self {
        self.taking(Intake::File)
    }

    pub fn ignoring(mut self, fields: &[&'static str]) -> Self {
        self.core = self.core.ignoring(fields);
        self
    }

    pub fn ignoring_when(mut self, name: &'static str, is_unused: fn(&Value) -> bool) -> Self {
        self.core = self.core.ignoring_when(name, is_unused);
        self
    }

    pub fn in_every_role(mut self) -> Self {
        self.core = self.core.in_every_role();
        self
    }

    pub fn to<P, I, T, F>(self, handler: impl Fn(Call<P, I>) -> F + Send + Sync + 'static)
    where
        P: DeserializeOwned + Send + 'static,
        I: DeserializeOwned + ToSchema + Send + 'static,
        T: ToSchema + 'static,
        F: Future<Output = Result<Reply<T>>> + Send + 'static,
    {
        let api = self.api.clone();
        self.core.to(
            move |api_core::Call {
                      path,
                      input,
                      context,
                  }| {
                let context = Context {
                    core: context,
                    api: api.clone(),
                };
                let reply = handler(Call {
                    path,
                    input,
                    context,
                });
                async move { Ok(reply.await?) }
            },
        );
    }
}
