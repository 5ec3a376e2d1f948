//! Signatures, photos and files: as they are sent, and as they are stored.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use utoipa::ToSchema;
use uuid::Uuid;

use super::{Answers, Secret};
use crate::field::values::declared_media_type;
use crate::field::{Class, Field};

/// The stored answer of a signature, a photo or a file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Attachment {
    /// The hash of its encrypted bytes. For one that is uploaded apart, a keyed hash of its SHA-256.
    pub blob: String,
    pub media_type: String,
    pub bytes: usize,
}

impl Attachment {
    /// The limit of one that is uploaded apart from its entry.
    pub const MAX_BYTES: usize = 100 << 20;
    /// Every part of an upload has this size, except the last.
    pub const PART_BYTES: usize = 1 << 20;

    pub fn all_in(answers: &Answers) -> Vec<Self> {
        let mut attachments = Vec::new();
        for answer in answers.values() {
            if let Value::Array(rows) = answer {
                for row in rows.iter().filter_map(Value::as_object) {
                    attachments.extend(Self::all_in(row));
                }
            } else if let Ok(attachment) = Self::deserialize(answer) {
                attachments.push(attachment);
            }
        }
        attachments
    }

    pub fn part_count(&self) -> usize {
        self.bytes.div_ceil(Self::PART_BYTES)
    }

    /// `None` past the last part.
    pub fn bytes_in_part(&self, part: usize) -> Option<usize> {
        let rest = self
            .bytes
            .checked_sub(part.checked_mul(Self::PART_BYTES)?)?;
        if rest == 0 {
            None
        } else {
            Some(rest.min(Self::PART_BYTES))
        }
    }
}

/// An attachment that this request brings or announces, and that is not stored yet.
pub(super) enum Incoming {
    Bytes { media_type: String, bytes: Vec<u8> },
    Announced(Announced),
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct Announced {
    #[serde(with = "hex")]
    sha256: [u8; 32],
    media_type: String,
    bytes: usize,
}

impl Incoming {
    pub fn read(field: &Field, value: &Value) -> Result<Self, String> {
        if value.get("sha256").is_none() {
            let (media_type, bytes) = field.decode(value)?;
            return Ok(Self::Bytes { media_type, bytes });
        }

        let Ok(mut file) = Announced::deserialize(value) else {
            return Err("must be {sha256, media_type, bytes}, with the hash in hexadecimal".into());
        };
        if !(1..=Attachment::MAX_BYTES).contains(&file.bytes) {
            return Err(format!("must be from 1 to {} bytes", Attachment::MAX_BYTES));
        }
        file.media_type = declared_media_type(&file.media_type);
        if field.class != Class::File && !file.media_type.starts_with("image/") {
            return Err("must be an image".into());
        }
        Ok(Self::Announced(file))
    }

    /// A hash stands in for the bytes, so that the sheet's digest covers them.
    pub fn stand_in(&self) -> Value {
        match self {
            Self::Bytes { bytes, .. } => json!({"upload": Uuid::new_v5(&Uuid::nil(), bytes)}),
            Self::Announced(file) => {
                json!({"upload": hex::encode(file.sha256), "bytes": file.bytes})
            }
        }
    }

    pub fn secret(&self) -> Secret<'_> {
        match self {
            Self::Bytes { media_type, bytes } => Secret::Attachment { media_type, bytes },
            Self::Announced(file) => Secret::Upload {
                sha256: &file.sha256,
                media_type: &file.media_type,
                bytes: file.bytes,
            },
        }
    }
}
