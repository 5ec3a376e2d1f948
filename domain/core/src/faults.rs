//! Checking the fields of a request.

use std::collections::HashSet;
use std::fmt::Display;
use std::hash::Hash;
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use serde::Serialize;
use utoipa::ToSchema;

/// What is wrong with one field, which is named by its path: `items[2].qty`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, ToSchema, thiserror::Error)]
#[error("{field}: {message}")]
pub struct Fault {
    pub field: String,
    pub message: String,
}

/// Collects every fault of a request, so that one answer names them all.
pub struct Faults<R> {
    found: Vec<Fault>,
    refusal: PhantomData<fn() -> R>,
}

impl<R> Default for Faults<R> {
    fn default() -> Self {
        Self {
            found: vec![],
            refusal: PhantomData,
        }
    }
}

impl<R> Faults<R> {
    const MAX_LISTED: usize = 1000;

    /// Notes a fault. Those after the first thousand are dropped.
    pub fn add(&mut self, field: impl Display, message: impl Display) {
        if self.found.len() < Self::MAX_LISTED {
            self.found.push(Fault {
                field: field.to_string(),
                message: message.to_string(),
            });
        }
    }

    /// Notes a fault unless the condition `holds`.
    pub fn require(&mut self, holds: bool, field: impl Display, message: impl Display) {
        if !holds {
            self.add(field, message);
        }
    }

    /// A value that must be in a range.
    pub fn within<T: PartialOrd + Display>(
        &mut self,
        field: impl Display,
        value: T,
        range: RangeInclusive<T>,
    ) {
        let low = range.start();
        let high = range.end();
        self.require(
            range.contains(&value),
            field,
            format_args!("must be from {low} to {high}"),
        );
    }

    /// The length of a list, which must be in a range.
    pub fn count(&mut self, field: impl Display, count: usize, range: RangeInclusive<usize>) {
        let low = range.start();
        let high = range.end();
        self.require(
            range.contains(&count),
            field,
            format_args!("must have from {low} to {high} elements"),
        );
    }

    /// One line that must not be blank. Returns it trimmed.
    pub fn name(&mut self, field: impl Display, text: &str, max_chars: usize) -> String {
        let text = text.trim();
        self.require(!text.is_empty(), &field, "must not be blank");
        self.require(
            !text.contains(char::is_control),
            &field,
            "must be one line, with no control characters",
        );
        self.text(field, Some(text), max_chars).unwrap_or_default()
    }

    /// Free text, kept as typed. Blank text is no text.
    pub fn text(
        &mut self,
        field: impl Display,
        text: Option<&str>,
        max_chars: usize,
    ) -> Option<String> {
        let text = text.filter(|text| !text.trim().is_empty())?;
        self.require(
            text.chars().count() <= max_chars,
            field,
            format_args!("must be at most {max_chars} characters"),
        );
        Some(text.into())
    }

    /// As [`name`](Self::name), in place, with at most 200 characters.
    pub fn tidy_name(&mut self, field: impl Display, name: &mut String) {
        *name = self.name(field, name, 200);
    }

    /// As [`text`](Self::text), in place, with at most 5,000 characters.
    pub fn tidy_text(&mut self, field: impl Display, text: &mut Option<String>) {
        *text = self.text(field, text.as_deref(), 5000);
    }

    /// Why something was undone or given away. It must be said.
    pub fn reason(&mut self, text: Option<&str>) -> String {
        let reason = self.text("reason", text, 500);
        self.require(reason.is_some(), "reason", "is required");
        reason.unwrap_or_default()
    }

    /// A list of at most `max` elements, in which no key comes twice.
    pub fn distinct<K: Eq + Hash>(
        &mut self,
        field: impl Display,
        keys: impl ExactSizeIterator<Item = K>,
        max: usize,
    ) {
        self.count(&field, keys.len(), 0..=max);
        let mut seen = HashSet::new();
        for (index, key) in keys.enumerate() {
            if !seen.insert(key) {
                self.add(format_args!("{field}[{index}]"), "is listed twice");
            }
        }
    }

    /// A name for URLs. Returns it in lower case.
    pub fn slug(&mut self, field: impl Display, text: &str) -> String {
        let is_slug = text.starts_with(|c: char| c.is_ascii_alphanumeric())
            && text
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_')
            && text.len() <= 64;
        self.require(
            is_slug,
            field,
            "must be 1 to 64 letters (a-z), digits, hyphens and underscores",
        );
        text.to_ascii_lowercase()
    }

    /// Refuses if anything was wrong.
    pub fn finish(self) -> Result<(), R>
    where
        R: From<Vec<Fault>>,
    {
        if self.found.is_empty() {
            Ok(())
        } else {
            Err(self.found.into())
        }
    }
}
