//! A form's answers as tables, across all its versions: one for its entries, and one for each repeat group.
//!
//! Tables and columns are only ever added at the end, and keep their names, so that analysts' queries last.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Class, Form, Slot};
use crate::{TenantId, plain};

const MAX_NAME_BYTES: usize = 63;
/// PostgreSQL allows 1,600 columns. A wider table goes on in another view.
pub const VIEW_COLUMNS: usize = 1500;
/// The columns that come before the answers.
const OWN_COLUMNS: &str =
    "tenant_id entry_id index_version_id author_id filled_at_local filled_on status review revision
    possible_duplicate_of row_id parent_row_id row_number";
/// The words that PostgreSQL does not take as a bare column name.
const RESERVED: &str =
    "all analyse analyze and any array as asc asymmetric authorization binary both case cast check collate
    collation column concurrently constraint create cross current_catalog current_date current_role current_schema
    current_time current_timestamp current_user default deferrable desc distinct do else end except false fetch for
    foreign freeze from full grant group having ilike in initially inner intersect into is isnull join lateral leading
    left like limit localtime localtimestamp natural not notnull null offset on only or order outer overlaps placing
    primary references returning right select session_user similar some symmetric system_user table tablesample then to
    trailing true union unique user using variadic verbose when where window with";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum ColumnType {
    Text,
    Number,
    Boolean,
    Date,
    Time,
    /// As the device's clock showed it.
    Timestamp,
    Choices,
    Attachment,
    Point,
    Latitude,
    Longitude,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AnswerColumn {
    /// Plain SQL, which needs no quotes.
    pub name: String,
    /// The `nombre_interno`.
    pub field: String,
    pub kind: ColumnType,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct AnswerTable {
    /// Its view in `analytics`, and those that its columns go on in.
    pub views: Vec<String>,
    /// The groups that lead to its rows, from the outermost.
    pub groups: Vec<String>,
    pub columns: Vec<AnswerColumn>,
}

fn identifier(text: &str, max_bytes: usize) -> String {
    let words = plain(text).replace(' ', "_");
    words[..words.floor_char_boundary(max_bytes)]
        .trim_end_matches('_')
        .into()
}

fn unique(taken: &mut HashSet<String>, wanted: &str) -> String {
    let numbered = (2..).map(|n| {
        format!(
            "{}_{n}",
            &wanted[..wanted.floor_char_boundary(MAX_NAME_BYTES - 7)]
        )
    });
    let mut names = [wanted[..wanted.floor_char_boundary(MAX_NAME_BYTES)].into()]
        .into_iter()
        .chain(numbered);
    names
        .find(|name| taken.insert(name.clone()))
        .unwrap_or_default()
}

fn column_name(field: &str, suffix: &str) -> String {
    match identifier(field, MAX_NAME_BYTES - suffix.len()) + suffix {
        name if !name.starts_with(char::is_alphabetic) => format!("f_{name}"),
        name if RESERVED.split_whitespace().any(|word| word == name) => name + "_",
        name => name,
    }
}

fn kinds(slot: &Slot) -> &'static [(ColumnType, &'static str)] {
    use ColumnType::*;
    match slot.field.class {
        Class::Note | Class::Group => &[],
        Class::Number => &[(Number, "")],
        Class::Calc if slot.is_numeric => &[(Number, "")],
        Class::Boolean => &[(Boolean, "")],
        Class::Date => &[(Date, "")],
        Class::Hour => &[(Time, "")],
        Class::Datetime => &[(Timestamp, "")],
        Class::Multi => &[(Choices, "")],
        Class::Firm | Class::Photo | Class::File => &[(Attachment, "")],
        Class::Gps => &[
            (Point, ""),
            (Latitude, "_latitude"),
            (Longitude, "_longitude"),
        ],
        Class::String | Class::List | Class::Dataset | Class::Calc => &[(Text, "")],
    }
}

impl Form {
    /// The entries' own table is first. A group's comes after that of the group that holds it.
    pub fn layout(&self, tenant: TenantId) -> Vec<AnswerTable> {
        let Some(first) = self.versions.first() else {
            return vec![];
        };
        let mark = Uuid::new_v5(&tenant.0, self.id.0.as_bytes())
            .simple()
            .to_string();
        let stem = format!("form_{}_{}", identifier(&first.name, 20), &mark[..10]);
        let mut views = HashSet::new();
        let mut tables = Vec::<(AnswerTable, HashSet<String>, HashSet<(&str, ColumnType)>)>::new();
        let mut table_of = |tables: &mut Vec<(AnswerTable, _, _)>, groups: Vec<String>| {
            let place = tables
                .iter()
                .position(|it| it.0.groups == groups)
                .unwrap_or(tables.len());
            let name = groups.last().map_or(stem.clone(), |group| {
                format!("{stem}_{}", identifier(group, 24))
            });
            if place == tables.len() {
                let taken = OWN_COLUMNS.split_whitespace().map(String::from).collect();
                tables.push((
                    AnswerTable {
                        views: vec![],
                        groups,
                        columns: vec![],
                    },
                    taken,
                    HashSet::new(),
                ));
            }
            let table = &mut tables[place].0;
            if table.views.len() * VIEW_COLUMNS < table.columns.len().max(1) {
                table.views.push(unique(&mut views, &name));
            }
            place
        };
        for plan in self.versions.iter().map(|version| version.plan()) {
            for slot in &plan.slots {
                let groups: Vec<_> = slot
                    .groups
                    .iter()
                    .map(|group| plan.slots[*group].field.name.clone())
                    .collect();
                let place = table_of(&mut tables, groups.clone());
                let field = &slot.field.name;
                let (table, taken, known) = &mut tables[place];
                for &(kind, suffix) in kinds(slot)
                    .iter()
                    .filter(|(kind, _)| known.insert((field, *kind)))
                {
                    table.columns.push(AnswerColumn {
                        name: unique(taken, &column_name(field, suffix)),
                        field: field.clone(),
                        kind,
                    });
                }
                // The new columns may need another view.
                table_of(&mut tables, groups);
            }
        }
        tables.into_iter().map(|(table, ..)| table).collect()
    }
}
