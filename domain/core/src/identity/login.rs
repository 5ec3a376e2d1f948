//! What someone logs in with.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::{ApiKeyId, Faults, UserId};

/// Who asked for a login code. Whoever sees a code can use it.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum CodeIssuer {
    UserId(UserId),
    ApiKeyId(ApiKeyId),
}

/// A login that someone other than the account's owner could have made. Each event that it causes
/// has this under `login` in its metadata.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(tag = "by", rename_all = "snake_case")]
pub enum LoginOrigin {
    /// With a one-time code, whose `LoginCodeIssued` event has this id.
    Code {
        code_id: Uuid,
        issued_by: CodeIssuer,
    },
    /// With a password that someone else has reset, and that its owner has not changed since.
    ResetPassword,
}

/// The form in which an email or a username is compared with another.
pub fn login_name(text: &str) -> String {
    text.trim().to_lowercase()
}

/// Checks a new password's length.
pub fn check_password<R>(faults: &mut Faults<R>, field: &str, password: &str) {
    let length = password.chars().count();
    faults.require(
        (8..=256).contains(&length),
        field,
        "must be from 8 to 256 characters",
    );
}
