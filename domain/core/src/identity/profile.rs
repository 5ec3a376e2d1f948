//! The personal data of a member of staff.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Faults, Personal};

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Profile {
    /// Empty for someone who has only a username.
    pub email: Personal,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub username: Option<Personal>,
    pub first_name: Personal,
    pub last_name: Personal,
}

impl Profile {
    /// Checks the texts, and returns them trimmed, ready to be sealed. One of the first two may be
    /// empty.
    pub fn check<R>(
        faults: &mut Faults<R>,
        [email, username, first_name, last_name]: [&str; 4],
    ) -> [String; 4] {
        let username = username.trim();
        let email = if email.is_empty() && !username.is_empty() {
            String::new()
        } else {
            check_email(faults, email)
        };

        let is_username = username.len() <= 100
            && username
                .chars()
                .all(|c| c.is_alphanumeric() || "._-".contains(c));
        faults.require(
            is_username,
            "nombre_usuario",
            "must be up to 100 letters, digits, points, hyphens and underscores",
        );

        let first_name = faults.name("first_name", first_name, 100);
        // Some people have one name.
        let last_name = if last_name.trim().is_empty() {
            String::new()
        } else {
            faults.name("last_name", last_name, 100)
        };
        [email, username.into(), first_name, last_name]
    }
}

/// Checks an email address, and returns it trimmed.
pub fn check_email<R>(faults: &mut Faults<R>, email: &str) -> String {
    let email = email.trim();
    let has_two_parts = email
        .split_once('@')
        .is_some_and(|(name, host)| !name.is_empty() && !host.is_empty() && !host.contains('@'));
    let is_one_word = !email.contains(|c: char| c.is_whitespace() || c.is_control());
    faults.require(
        has_two_parts && is_one_word && email.len() <= 254,
        "email",
        "must be an email address",
    );
    email.into()
}
