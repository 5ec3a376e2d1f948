//! The columns of an export: those of the form's layout, and those that the options add.

use std::collections::HashSet;

use domain::field::{
    AnswerColumn, AnswerTable, Class, ColumnType, Field, Form, Grids, Scalar, Slot,
};

use super::ExportOptions;

const OF_ENTRIES: [&str; 9] = [
    "entry_id",
    "index_version_id",
    "author",
    "filled_at_local",
    "filled_on",
    "status",
    "review",
    "revision",
    "possible_duplicate_of",
];
const OF_ROWS: [&str; 4] = ["entry_id", "row_id", "parent_row_id", "row_number"];
/// With `details`, the entries end with these.
const REVIEW_DETAILS: [&str; 3] = ["flags", "set_aside", "awaited_attachments"];
/// A longer list is not split. Excel has 16,384 columns.
const MAX_SPLIT: usize = 500;

/// What of an answer a column shows.
pub enum Part {
    Whole,
    /// Whether this choice is among those of a multiple.
    Choice(String),
    UtcOffset,
    /// A member of a point.
    Member(&'static str),
    Wkt,
}

pub struct Column {
    pub source: AnswerColumn,
    pub part: Part,
}

pub struct Table {
    pub groups: Vec<String>,
    /// Of its own columns, then of the answers, then of the review's details.
    pub headings: Vec<String>,
    pub columns: Vec<Column>,
    pub has_review_details: bool,
}

impl Table {
    /// Each column is headed by its `nombre_interno`, unless that is taken.
    pub fn of(
        form: &Form,
        grids: &Grids,
        table: &AnswerTable,
        options: &ExportOptions,
    ) -> crate::Result<Self> {
        let own = if table.groups.is_empty() {
            &OF_ENTRIES[..]
        } else {
            &OF_ROWS
        };
        let mut wanted: Vec<_> = own.iter().map(ToString::to_string).collect();
        let mut columns = Vec::new();
        for source in &table.columns {
            for (suffix, part) in parts(form, grids, source, options)? {
                wanted.push(format!("{}{suffix}", source.field));
                columns.push(Column {
                    source: source.clone(),
                    part,
                });
            }
        }
        let has_review_details = table.groups.is_empty() && options.details == Some(true);
        if has_review_details {
            wanted.extend(REVIEW_DETAILS.map(String::from));
        }

        let mut taken = HashSet::new();
        for heading in &mut wanted {
            while !taken.insert(heading.clone()) {
                heading.push('_');
            }
        }
        Ok(Self {
            groups: table.groups.clone(),
            headings: wanted,
            columns,
            has_review_details,
        })
    }
}

/// Each with the ending of its heading.
fn parts(
    form: &Form,
    grids: &Grids,
    column: &AnswerColumn,
    options: &ExportOptions,
) -> crate::Result<Vec<(String, Part)>> {
    let suffix = match column.kind {
        ColumnType::Latitude => "_latitude",
        ColumnType::Longitude => "_longitude",
        _ => "",
    };
    let mut parts = vec![(suffix.to_owned(), Part::Whole)];
    let versions = || {
        form.versions
            .iter()
            .filter(|version| column.versions.include(version.id))
    };
    let slots = || versions().filter_map(|version| version.plan().slot(&column.field));

    if options.details == Some(true) {
        let is_geometry = |slot: &Slot| slot.field.is_area().is_some();
        match column.kind {
            ColumnType::Timestamp => parts.push(("_utc_offset".into(), Part::UtcOffset)),
            ColumnType::Longitude => parts
                .extend(["altitude", "accuracy"].map(|key| (format!("_{key}"), Part::Member(key)))),
            ColumnType::Text if slots().any(is_geometry) => parts.push(("_wkt".into(), Part::Wkt)),
            _ => {}
        }
    }

    if options.split_choices == Some(true) && column.kind == ColumnType::Choices {
        let mut seen = HashSet::new();
        for version in versions() {
            let field = version
                .plan()
                .slot(&column.field)
                .map(|slot| &slot.field)
                .filter(|field| field.class == Class::Multi);
            for key in field
                .map(|field| keys(field, version, grids))
                .unwrap_or_default()
            {
                if seen.insert(key.clone()) {
                    parts.push((format!("/{key}"), Part::Choice(key)));
                }
            }
        }
        if seen.len() > MAX_SPLIT {
            return crate::refuse(
                "split_choices",
                format!(
                    "{} has over {MAX_SPLIT} choices, so they cannot have a column each",
                    column.field
                ),
            );
        }
    }
    Ok(parts)
}

fn keys(field: &Field, version: &domain::field::Version, grids: &Grids) -> Vec<String> {
    let lists = version.choice_lists(field, grids);
    if lists.is_empty() {
        let items = field.config.get("items").and_then(|items| items.as_array());
        return items
            .into_iter()
            .flatten()
            .map(|item| Scalar::of(item).text())
            .collect();
    }
    let source = field.source().unwrap_or_default();
    let mut keys = Vec::new();
    for list in lists {
        let [key_column, _] = source.columns(list);
        keys.extend((0..list.rows.len()).map(|row| list.cell(row, key_column).to_owned()));
    }
    keys
}
