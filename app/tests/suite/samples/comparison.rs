//! Whether an answer still says all that a recorded one did. It may have new fields, and name new permissions.

use std::collections::BTreeSet;

use crate::harness::*;

pub struct Comparison {
    pub differences: Vec<String>,
    /// Those that the release had. Who holds a newer one is not the sample's business.
    known_permissions: BTreeSet<String>,
}

impl Comparison {
    pub fn knowing<'a>(recorded: impl IntoIterator<Item = &'a Value>) -> Self {
        let mut known_permissions = BTreeSet::new();
        for answer in recorded {
            let by_role = answer["body"]["permissions"].as_object();
            for permissions in by_role.into_iter().flat_map(|roles| roles.values()) {
                known_permissions.extend(list(permissions).iter().map(text));
            }
        }
        Self {
            differences: Vec::new(),
            known_permissions,
        }
    }

    pub fn compare(&mut self, place: &str, then: &Value, now: &Value) {
        let found = self.differences_in(place, then, now);
        self.differences.extend(found);
    }

    /// A view's rows have no order, so each recorded row takes any one that matches it.
    pub fn compare_rows(&mut self, view: &str, then: &[Value], now: &[Value]) {
        let mut unmatched: Vec<_> = now.iter().collect();
        for row in then {
            let is_match = |other: &&Value| self.differences_in(view, row, other).is_empty();
            match unmatched.iter().position(is_match) {
                Some(index) => {
                    unmatched.swap_remove(index);
                }
                None => self.differences.push(format!("{view} lost {row}")),
            }
        }
        for row in unmatched {
            self.differences.push(format!("{view} gained {row}"));
        }
    }

    fn differences_in(&self, place: &str, then: &Value, now: &Value) -> Vec<String> {
        let mut found = Vec::new();
        match (then, now) {
            (Value::Object(then), Value::Object(now)) => {
                for (name, value) in then {
                    let place = format!("{place} .{name}");
                    match now.get(name) {
                        Some(kept) => found.extend(self.differences_in(&place, value, kept)),
                        None => found.push(format!("{place} is gone")),
                    }
                }
            }
            (Value::Array(then), Value::Array(now)) if place.contains(" .permissions") => {
                let then = self.known_among(then);
                let now = self.known_among(now);
                if then != now {
                    found.push(format!("{place} was {then:?}, and is {now:?}"));
                }
            }
            (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
                for (index, value) in then.iter().enumerate() {
                    let place = format!("{place} [{index}]");
                    found.extend(self.differences_in(&place, value, &now[index]));
                }
            }
            _ if then == now => {}
            _ => found.push(format!("{place} was {then}, and is {now}")),
        }
        found
    }

    fn known_among(&self, permissions: &[Value]) -> BTreeSet<String> {
        let names = permissions.iter().map(text);
        names
            .filter(|name| self.known_permissions.contains(name))
            .collect()
    }
}

#[test]
fn a_field_may_be_added_but_not_changed_or_removed() {
    let then = json!({"items": [{"cents": 1, "note": null}]});
    let differences = |now: Value| Comparison::knowing([]).differences_in("GET", &then, &now);

    let added = json!({"items": [{"cents": 1, "note": null, "new": 2}]});
    assert_eq!(differences(added), [""; 0]);
    assert_eq!(
        differences(json!({"items": [{"cents": 2}]})),
        [
            "GET .items [0] .cents was 1, and is 2",
            "GET .items [0] .note is gone"
        ]
    );
    let longer = json!({"items": [{"cents": 1, "note": null}, {}]});
    assert_eq!(differences(longer).len(), 1);
}

#[test]
fn permissions_are_sets_of_those_that_the_release_had() {
    let holding = |names: &[&str]| json!({"body": {"permissions": {"ROLE": names}}});
    let admin = holding(&["serve", "see", "erase"]);
    let waiter = holding(&["serve", "see"]);
    let comparison = Comparison::knowing([&admin, &waiter]);
    let is_same = |names: &[&str]| {
        let differences = comparison.differences_in("GET", &waiter, &holding(names));
        differences.is_empty()
    };

    assert!(is_same(&["see", "serve"]));
    assert!(is_same(&["see", "serve", "added later"]));
    assert!(!is_same(&["see"]));
    assert!(!is_same(&["see", "serve", "erase"]));
}

#[test]
fn rows_match_one_to_one_in_any_order() {
    let one = json!({"cents": 1});
    let two = json!({"cents": 2});
    let then = [one.clone(), one.clone(), two.clone()];
    let mut comparison = Comparison::knowing([]);

    comparison.compare_rows("view", &then, &[two.clone(), one, two]);
    assert_eq!(
        comparison.differences,
        [r#"view lost {"cents":1}"#, r#"view gained {"cents":2}"#]
    );
}
