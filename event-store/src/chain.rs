//! Each tenant's hash chain, over every stored column but `position`.
//!
//! The content's digest is made here, before the append takes the lock. `event_store.append` adds
//! what is only known under it: the previous hash, the sequence number and the time.

use ring::digest::{Context, SHA256};
use uuid::Uuid;

use crate::{Event, Position};

/// SHA-256. A chain starts from all zeros.
pub type Hash = [u8; 32];

pub(crate) fn digest(
    tenant_id: Uuid,
    stream: &str,
    version: i32,
    type_name: &str,
    schema_version: i32,
    data: &str,
    metadata: &str,
) -> Hash {
    let mut context = Context::new(&SHA256);
    context.update(tenant_id.as_bytes());
    context.update(&version.to_be_bytes());
    context.update(&schema_version.to_be_bytes());
    for text in [stream, type_name, data, metadata] {
        context.update(&(text.len() as u32).to_be_bytes());
        context.update(text.as_bytes());
    }
    finish(context)
}

/// The hash that `event` must have when it follows `previous`.
pub fn link(previous: &Hash, event: &Event) -> Hash {
    let content = digest(
        event.tenant_id,
        &event.stream,
        event.version,
        &event.type_name,
        event.schema_version,
        &event.data,
        &event.metadata,
    );
    let mut context = Context::new(&SHA256);
    context.update(previous);
    context.update(&event.tenant_seq.to_be_bytes());
    context.update(&event.recorded_at.timestamp_micros().to_be_bytes());
    context.update(&content);
    finish(context)
}

fn finish(context: Context) -> Hash {
    let mut hash = Hash::default();
    hash.copy_from_slice(context.finish().as_ref());
    hash
}

/// The end of a chain that has been followed from its start.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Chain {
    pub tenant_seq: i64,
    pub position: Position,
    pub hash: Hash,
}

/// Why an event does not continue its tenant's chain.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum Break {
    #[error(
        "it has sequence number {found} \
         where {expected} belongs: an event was removed, inserted or moved"
    )]
    OutOfSequence { expected: i64, found: i64 },
    #[error(
        "its hash does not follow from its content and the event before it: \
         it was edited, inserted or moved"
    )]
    WrongHash,
}

impl Chain {
    /// Follows the chain to the tenant's next event in order of position.
    pub fn extend(&mut self, event: &Event) -> Result<(), Break> {
        if event.tenant_seq != self.tenant_seq + 1 || event.position <= self.position {
            return Err(Break::OutOfSequence {
                expected: self.tenant_seq + 1,
                found: event.tenant_seq,
            });
        }
        let hash = link(&self.hash, event);
        if hash[..] != event.hash {
            return Err(Break::WrongHash);
        }
        *self = Self {
            tenant_seq: event.tenant_seq,
            position: event.position,
            hash,
        };
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use chrono::{DateTime, TimeDelta};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_change_to_any_hashed_column_breaks_the_chain(data in ".{1,40}", metadata in ".{0,40}", column in 0..10) {
            let mut event = Event {
                position: 7,
                tenant_id: Uuid::max(),
                tenant_seq: 1,
                stream: "loan-1".into(),
                version: 1,
                type_name: "Lent".into(),
                schema_version: 1,
                data,
                metadata,
                recorded_at: DateTime::UNIX_EPOCH,
                hash: vec![],
            };
            event.hash = link(&Hash::default(), &event).into();
            prop_assert_eq!(Chain::default().extend(&event), Ok(()));

            match column {
                0 => event.tenant_id = Uuid::nil(),
                1 => event.tenant_seq += 1,
                2 => event.stream.push('0'),
                3 => event.version += 1,
                4 => event.type_name.push('s'),
                5 => event.schema_version += 1,
                6 => event.data.push(' '),
                7 => event.metadata.push(' '),
                8 => event.recorded_at += TimeDelta::microseconds(1),
                // The same bytes, with the border between two columns moved.
                _ => event.metadata.insert(0, event.data.pop().unwrap()),
            }
            prop_assert!(Chain::default().extend(&event).is_err());
        }
    }
}
