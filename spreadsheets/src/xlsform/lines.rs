//! A sheet of an XLSForm as lines whose cells are found by their column's usual name, and by language.

use std::cell::Cell;

use crate::read::Sheet;

const ALIASES: [(&str, &str); 17] = [
    ("caption", "label"),
    ("relevance", "relevant"),
    ("calculate", "calculation"),
    ("readonly", "read_only"),
    ("constraintmsg", "constraint_message"),
    ("constraining_message", "constraint_message"),
    ("requiredmsg", "required_message"),
    ("count", "repeat_count"),
    ("command", "type"),
    ("tag", "name"),
    ("value", "name"),
    ("listname", "list_name"),
    ("title", "form_title"),
    ("set_form_title", "form_title"),
    ("id_string", "form_id"),
    ("set_form_id", "form_id"),
    ("params", "parameters"),
];

#[derive(Clone)]
pub struct Heading {
    pub key: String,
    pub language: Option<String>,
    pub as_written: String,
}

impl Heading {
    /// Takes `Label::Español (es)`, `label:es`, `bind::jr:constraintMsg`, `list name` and the like.
    fn read(text: &str) -> Self {
        let is_prefix = |part: &&str| {
            ["bind", "jr", "media", "body", "control"].contains(&&*part.to_lowercase())
        };
        let mut parts = text
            .split(':')
            .map(str::trim)
            .filter(|part| !part.is_empty())
            .skip_while(is_prefix);
        let name = parts.next().unwrap_or(text).to_lowercase();
        let mut key = name.split_whitespace().collect::<Vec<_>>().join("_");
        if let Some((_, usual)) = ALIASES.iter().find(|(alias, _)| *alias == key) {
            key = (*usual).into();
        }

        let rest = parts.collect::<Vec<_>>().join(":");
        let language = if rest.is_empty() { None } else { Some(rest) };
        Self {
            key,
            language,
            as_written: text.into(),
        }
    }

    fn is_alias(&self) -> bool {
        !self.as_written.to_lowercase().starts_with(&self.key)
    }
}

pub struct Line {
    pub row: usize,
    /// Those that are not blank. A column with a usual name comes before one with an alias of it.
    pub cells: Vec<Entry>,
}

/// One cell.
pub struct Entry {
    pub heading: Heading,
    pub text: String,
    /// Whether it has been asked for. One that never is has no effect, which the import says.
    pub is_used: Cell<bool>,
}

impl Entry {
    pub fn take(&self) -> &str {
        self.is_used.set(true);
        &self.text
    }
}

/// The lines under the first row that has one of these columns, or with no columns, under the first row.
pub fn read(sheet: &Sheet, columns: &[&str]) -> Option<Vec<Line>> {
    let is_heading =
        |text: &str| columns.is_empty() || columns.contains(&&*Heading::read(text).key);
    let (top, headings) = sheet
        .rows
        .iter()
        .find(|(_, row)| row.values().any(|cell| is_heading(&cell.text)))?;
    let mut headings: Vec<_> = headings
        .iter()
        .map(|(column, cell)| (column, Heading::read(&cell.text)))
        .collect();
    headings.sort_by_key(|(_, heading)| heading.is_alias());

    let mut lines = Vec::new();
    for (&row, fields) in sheet.rows.range(top + 1..) {
        let mut cells = Vec::new();
        for (column, heading) in &headings {
            if let Some(field) = fields.get(column) {
                cells.push(Entry {
                    heading: heading.clone(),
                    text: field.text.clone(),
                    is_used: Cell::new(false),
                });
            }
        }
        for (column, field) in fields {
            if headings.iter().all(|(headed, _)| *headed != column) {
                let heading = Heading {
                    key: String::new(),
                    language: None,
                    as_written: format!("number {}, which has no heading,", column + 1),
                };
                cells.push(Entry {
                    heading,
                    text: field.text.clone(),
                    is_used: Cell::new(false),
                });
            }
        }
        if !cells.is_empty() {
            lines.push(Line { row, cells });
        }
    }
    Some(lines)
}

impl Line {
    fn find(&self, key: &str, language: Option<&str>) -> Option<&Entry> {
        self.cells
            .iter()
            .find(|cell| cell.heading.key == key && cell.heading.language.as_deref() == language)
    }

    /// As [`get`](Self::get), without counting the cell as used.
    pub fn peek(&self, key: &str) -> Option<&str> {
        self.find(key, None).map(|cell| cell.text.as_str())
    }

    pub fn translated(&self, key: &str, language: Option<&str>) -> Option<&str> {
        self.find(key, language).map(Entry::take)
    }

    /// Counts every cell as used, where one warning speaks for the whole line.
    pub fn use_all(&self) {
        for cell in &self.cells {
            cell.take();
        }
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.translated(key, None)
    }

    /// In the form's own language, or else untranslated, or else in any.
    pub fn text(&self, key: &str, language: Option<&str>) -> Option<&str> {
        let any = || {
            self.cells
                .iter()
                .find(|cell| cell.heading.key == key)
                .map(Entry::take)
        };
        self.translated(key, language)
            .or_else(|| self.get(key))
            .or_else(any)
    }

    /// `None` for anything but a yes or a no.
    pub fn says(&self, key: &str) -> Option<bool> {
        match &*self.get(key)?.to_lowercase() {
            "yes" | "true" | "true()" | "1" | "sí" | "si" => Some(true),
            "no" | "false" | "false()" | "0" => Some(false),
            _ => None,
        }
    }

    /// From `start=1 end=5`, with spaces, commas or semicolons. Names are in lower case.
    pub fn parameters(&self) -> Vec<(String, String)> {
        // Removes the spaces around each `=`, so that the other spaces separate the pairs.
        let parts: Vec<_> = self
            .get("parameters")
            .unwrap_or_default()
            .split('=')
            .map(str::trim)
            .collect();
        let text = parts.join("=");
        let pairs = text
            .split([' ', ',', ';', '\n'])
            .filter(|pair| !pair.is_empty());
        let split = pairs.map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        split
            .map(|(name, value)| (name.to_lowercase(), value.into()))
            .collect()
    }

    pub fn parameter(&self, name: &str) -> Option<String> {
        self.parameters()
            .into_iter()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value)
    }
}
