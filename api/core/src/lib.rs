//! The machinery of the HTTP edge. A route only translates: the caller, the body, one call, the
//! answer.
//!
//! - A route cannot be added without saying who may call it.
//! - Its OpenAPI entry comes from the same declaration and the same types.
//! - A field of a request that has no effect is named in the answer, and the request still succeeds.
//! - Sealed data in an answer is opened only as far as its disclosures allow the caller.
//!
//! A product adds its routes to [`Routes`], which already has those of logins, staff, audit and
//! operations.

mod access;
mod address;
mod admission;
mod cacheable;
mod context;
mod edge;
mod endpoints;
mod flattened;
mod ignored;
pub mod input;
mod openapi;
mod operation;
mod problem;
mod replica;
mod reply;
mod routes;
mod server;
mod services;
mod shares;
mod timing;
mod writes;

use axum::Router;

pub use access::{Access, Guest, Guests};
pub use cacheable::Cacheable;
pub use context::{Call, Context, Nothing};
pub use ignored::IgnoredFields;
pub use operation::Intake;
pub use problem::Problem;
pub use reply::Reply;
pub use routes::{Route, Routes};
pub use server::serve;
pub use services::{BranchLister, Services, Settings};

/// What a handler returns.
pub type Result<T, E = Problem> = std::result::Result<T, E>;

impl Routes {
    /// Starts with the routes of logins and staff. Unless it `serves_api`, it keeps only health and
    /// metrics.
    pub fn new(services: Services, serves_api: bool) -> Self {
        let mut routes = Self::empty(services, serves_api);
        endpoints::identity(&mut routes);
        routes
    }

    /// Adds the routes of audit and operations, and puts everything, with `others`, behind the same
    /// edge.
    pub fn into_router(mut self, others: Router) -> Router {
        endpoints::oversight(&mut self);
        let settings = self.services().settings.clone();
        edge::wrap(self.finish().merge(others), &settings)
    }
}
