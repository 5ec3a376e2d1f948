//! An entry's attachments, and which of them have yet to be uploaded.

use serde::Deserialize;

use super::{Entry, Revision};
use crate::field::Attachment;

impl Revision {
    /// With those that were set aside.
    pub fn attachments(&self) -> Vec<Attachment> {
        let mut attachments = Attachment::all_in(&self.answers);
        let set_aside = self.set_aside.iter();
        attachments.extend(set_aside.filter_map(|it| Attachment::deserialize(&it.value).ok()));
        attachments
    }
}

impl Entry {
    /// Those of every revision.
    pub fn attachments(&self) -> Vec<Attachment> {
        self.revisions
            .iter()
            .flat_map(Revision::attachments)
            .collect()
    }

    pub fn is_awaited(&self, blob: &str) -> bool {
        let mut announced = self.revisions.iter().flat_map(|revision| &revision.uploads);
        announced.any(|upload| upload == blob) && !self.parts.contains_key(blob)
    }

    /// The `blob` of each attachment of the latest revision that is still to come.
    pub fn awaited_attachments(&self) -> Vec<String> {
        let Some(latest) = self.revisions.last().filter(|_| !self.is_erased) else {
            return vec![];
        };
        let blobs = latest
            .attachments()
            .into_iter()
            .map(|attachment| attachment.blob);
        blobs.filter(|blob| self.is_awaited(blob)).collect()
    }

    /// The blobs that hold an attachment's bytes, in order.
    pub fn blobs_of(&self, blob: &str) -> Vec<String> {
        self.parts
            .get(blob)
            .cloned()
            .unwrap_or_else(|| vec![blob.into()])
    }
}
