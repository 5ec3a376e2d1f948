//! What a verification finds.

use event_store::Position;
use serde::Serialize;
use utoipa::ToSchema;

#[derive(Debug, Serialize, ToSchema)]
pub struct Verdict {
    pub intact: bool,
    /// The events that were found sound.
    pub events: u64,
    pub tenants: usize,
    pub last_position: Position,
    /// The public keys of the checkpoints that were given, in hex.
    pub signed_by: Vec<String>,
    pub fault: Option<Tampering>,
    /// The blobs that events list and that are gone, up to 1,000. The chain is followed past them.
    pub missing_blobs: Vec<MissingBlob>,
    /// Whether those are all that is wrong. The events themselves are then sound.
    pub lacks_only_blobs: bool,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
pub struct MissingBlob {
    /// Of the first event that lists it.
    pub position: Position,
    pub stream: String,
    pub hash: String,
}

impl std::fmt::Display for MissingBlob {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(
            formatter,
            "the blob {} of {}, at position {}, is missing",
            self.hash, self.stream, self.position
        )
    }
}

/// The first thing that is wrong.
#[derive(Debug, Serialize, ToSchema, thiserror::Error)]
#[error("the log is not intact at position {position}: {cause}")]
pub struct Tampering {
    pub position: Position,
    pub cause: String,
}
