//! Keeping a name that someone typed from passing for another person's, or for a label of ours.

use std::collections::HashMap;

use domain_core::Personal;
use uuid::Uuid;

/// What an audit calls an actor who is not one of the staff, or who has been erased.
const LABELS: [&str; 6] = [
    "operator",
    "guest",
    "timer",
    "provider",
    "system",
    Personal::ERASED,
];

/// Adds its bearer's id to each name that looks like another, or that is more than a plain name.
pub fn tell_apart(names: &mut HashMap<Uuid, String>) {
    let mut bearers = HashMap::<String, usize>::new();
    for name in names.values().map(String::as_str).chain(LABELS) {
        for look in looks(name) {
            *bearers.entry(look).or_default() += 1;
        }
    }
    for (id, name) in names {
        let has_lookalike = looks(name).iter().any(|look| bearers[look] > 1);
        if has_lookalike || !is_plain(name) {
            *name = format!("{name} [{id}]");
        }
    }
}

/// Its skeletons by Unicode's UTS #39, as written and in lower case, with only their letters.
fn looks(name: &str) -> Vec<String> {
    let skeleton = |text: &str| -> String {
        unicode_security::skeleton(text)
            .filter(|c| c.is_alphanumeric())
            .collect()
    };
    let mut looks = vec![skeleton(name), skeleton(&name.to_lowercase())];
    looks.dedup();
    looks
}

/// Brackets and digits could imitate an id or a note of ours, and some characters are invisible.
fn is_plain(name: &str) -> bool {
    use unicode_security::GeneralSecurityProfile;
    name.chars()
        .all(|c| " .'’-".contains(c) || (c.is_alphabetic() && c.identifier_allowed()))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How `name` is shown beside Ana Ixcoy, who has the id 0.
    fn shown(name: &str) -> String {
        let mut names = HashMap::from([
            (Uuid::nil(), "Ana Ixcoy".to_owned()),
            (Uuid::max(), name.to_owned()),
        ]);
        tell_apart(&mut names);
        names.remove(&Uuid::max()).unwrap()
    }

    #[test]
    fn an_ordinary_name_stands_alone() {
        for name in ["José O'Neil-Peña Jr.", "Анна Иванова", "李明"] {
            assert_eq!(shown(name), name);
        }
    }

    #[test]
    fn a_name_that_could_pass_for_another_gets_its_own_id() {
        let with_her_id = format!("Ana Ixcoy [{}]", Uuid::nil());
        for name in [
            "ana ixcoy",
            "Ana  Ixcoy",
            "Ana Ixcoy\u{200b}",
            "Ana Ixcoy\u{3164}",
            "\u{410}na Ixcoy",
            "Ana lxcoy",
            "Luis (by login code)",
            "Operator",
            "erased",
            &with_her_id,
        ] {
            assert_eq!(shown(name), format!("{name} [{}]", Uuid::max()));
        }
    }
}
