//! The socket of field capture.

use domain::identity::{Permission, User};
use futures_util::future::BoxFuture;
use gateway_core::Channel;
use projections::live::Audience;
use projections_core::{Reader, Snapshot};

/// `/ws/forms`.
pub fn channels() -> Vec<Channel> {
    let audience = Audience::Forms.into();
    vec![Channel::for_staff(
        "/ws/forms",
        Permission::ReviewEntries,
        audience,
        latest_entries,
    )]
}

fn latest_entries<'a>(
    reader: Reader<'a>,
    snapshot: &'a mut Snapshot,
) -> BoxFuture<'a, projections_core::Result<()>> {
    Box::pin(async move {
        // Every reviewer is shown the same entries.
        let anyone = User::default();
        let mut reader = projections::Reader::from(reader);
        reader.fill(snapshot, Audience::Forms, &anyone).await?;
        Ok(())
    })
}
