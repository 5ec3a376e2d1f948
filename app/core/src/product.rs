//! How a product plugs into the machinery.

use anyhow::Result;
use api_core::{BranchLister, Routes, Services};
use axum::http::Extensions;
use commands_core::{BranchCheck, Eraser};
use domain_core::Permission;
use gateway_core::Channel;
use projections_core::{Definition, Kind, ViewMaker};

use crate::{Env, Tasks};

/// Everything that one product adds. Start from the default, which adds nothing.
#[derive(Clone, Default)]
pub struct Product {
    /// What its routes and commands ask for, in the order in which `roles` lists them.
    pub permissions: Vec<Permission>,
    /// The streams that these follow can be audited and replayed.
    pub read_models: Vec<Definition>,
    /// The kinds of stream that no read model follows.
    pub other_streams: Vec<Kind>,
    /// For analytics views whose names or columns depend on data.
    pub view_makers: Vec<ViewMaker>,
    /// What `erase` can name, besides staff.
    pub erasers: Vec<Eraser>,
    /// For a product that has branches: whether one exists.
    pub branch_check: Option<BranchCheck>,
    /// For a product that has branches: all of a tenant's.
    pub branch_lister: Option<BranchLister>,
    /// The names of its own secret settings. They are generated and checked like the machinery's.
    pub secrets: Vec<&'static str>,
    /// Tells `doctor` whether its other settings would let a node start.
    pub check_settings: Option<fn(&Env) -> Result<()>>,
    /// Adds its routes, sockets and background tasks to a node that is starting.
    pub start: Option<fn(&mut Wiring) -> Result<()>>,
}

/// What a process does.
#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Role {
    /// Commands and queries over HTTP.
    Api,
    /// Copies the log into JetStream.
    Relay,
    /// Keeps the read models current.
    Projector,
    /// WebSockets.
    Gateway,
    /// Scheduled work, and calls to outside services.
    Reactor,
}

/// A node that is starting.
pub struct Wiring {
    /// The node's settings.
    pub env: Env,
    /// Routes and channels are dropped where their role is missing. Tasks are not, so look here
    /// first.
    pub roles: Vec<Role>,
    /// The log, the command runner, logins and the rest.
    pub services: Services,
    /// HTTP routes.
    pub routes: Routes,
    /// WebSockets.
    pub channels: Vec<Channel>,
    /// Background work.
    pub tasks: Tasks,
    /// Values that one product makes and another uses, by type.
    pub shared: Extensions,
}
