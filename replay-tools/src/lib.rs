//! Exporting a form's entries and the ledger, and the machinery's tools on the streams of table service and field capture.
//!
//! The tools are in `replay_core`, where they take a registry of read models and streams. Here they have Bitácora's.

pub mod entries;
pub mod ledger;
mod released;

pub use released::{check, history, kinds, past, rebuild, replay, status};
use replay_core::refuse;
pub use replay_core::{
    Error, Observer, Result, Step, analysts, backup_runs, bundle, hidden_names, moment, verify,
};
