//! What a migration carried, what it changed on the way, and what it could not carry.

use std::collections::BTreeMap;
use std::fmt;

use app_core::terminal::printable;
use serde::Serialize;
use serde_json::Value;

#[derive(Serialize)]
pub struct Report {
    dry_run: bool,
    /// By kind. What an earlier run carried counts too.
    carried: BTreeMap<&'static str, usize>,
    not_carried: Vec<Remark>,
    notes: Vec<Remark>,
}

#[derive(Serialize, PartialEq)]
struct Remark {
    about: String,
    message: String,
}

impl Report {
    pub fn new(dry_run: bool) -> Self {
        Self {
            dry_run,
            carried: BTreeMap::new(),
            not_carried: vec![],
            notes: vec![],
        }
    }

    /// Returns whether it was carried.
    pub fn count(
        &mut self,
        kind: &'static str,
        about: &str,
        outcome: Result<Value, String>,
    ) -> bool {
        let Err(message) = outcome else {
            *self.carried.entry(kind).or_default() += 1;
            return true;
        };
        self.not_carried.push(Remark {
            about: about.into(),
            message,
        });
        false
    }

    pub fn note(&mut self, about: &str, message: impl Into<String>) {
        let remark = Remark {
            about: about.into(),
            message: message.into(),
        };
        // A form's versions give the same notes.
        let mut of_the_same = self
            .notes
            .iter()
            .rev()
            .take_while(|note| note.about == about);
        if !of_the_same.any(|note| *note == remark) {
            self.notes.push(remark);
        }
    }
}

impl fmt::Display for Report {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        for (heading, remarks) in [("Note", &self.notes), ("Not carried", &self.not_carried)] {
            for Remark { about, message } in remarks {
                writeln!(
                    formatter,
                    "{}",
                    printable(&format!("{heading}: {about}: {message}"))
                )?;
            }
        }
        let counts: Vec<_> = self
            .carried
            .iter()
            .map(|(kind, count)| format!("{kind}: {count}"))
            .collect();
        let counts = if counts.is_empty() {
            "nothing".into()
        } else {
            counts.join(", ")
        };
        if self.dry_run {
            write!(
                formatter,
                "Would carry {counts}. This is a preview; nothing was changed."
            )
        } else {
            write!(formatter, "Carried {counts}.")
        }
    }
}
