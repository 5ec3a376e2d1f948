//! A form's answers as tables, across all its versions: one for its entries, and one for each repeat group.
//!
//! Tables and columns are only ever added at the end, and keep their names, so that analysts' queries last.

use std::collections::{HashMap, HashSet};

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Class, Form, Slot};
use crate::{TenantId, VersionId, plain};

const MAX_NAME_BYTES: usize = 63;
/// PostgreSQL allows 1,600 columns. A wider table continues in another view.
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
    #[serde(default, skip_serializing_if = "Versions::is_all")]
    pub versions: Versions,
}

/// The versions whose answers a column holds. A field that changes its class gets a new column from then on.
///
/// This changes only when a column is added, which is when views are made again.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Versions {
    /// Those before the field took this class.
    pub except: Vec<VersionId>,
    /// Once the field has left this class, the versions until then.
    pub until: Option<Vec<VersionId>>,
}

impl Versions {
    fn is_all(&self) -> bool {
        *self == Self::default()
    }

    pub fn include(&self, id: VersionId) -> bool {
        !self.except.contains(&id) && self.until.as_ref().is_none_or(|until| until.contains(&id))
    }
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
    truncate(&words, max_bytes).trim_end_matches('_').into()
}

fn truncate(text: &str, max_bytes: usize) -> &str {
    &text[..text.floor_char_boundary(max_bytes)]
}

/// Reserves `wanted`, or else the first free one of `wanted_2`, `wanted_3` and so on.
fn reserve_name(taken: &mut HashSet<String>, wanted: &str) -> String {
    // Leaves room for an underscore and six digits.
    let stem = truncate(wanted, MAX_NAME_BYTES - 7);
    let mut name = truncate(wanted, MAX_NAME_BYTES).to_owned();
    let mut number = 1;
    while !taken.insert(name.clone()) {
        number += 1;
        name = format!("{stem}_{number}");
    }
    name
}

fn column_name(field: &str, suffix: &str) -> String {
    let name = identifier(field, MAX_NAME_BYTES - suffix.len()) + suffix;
    if !name.starts_with(char::is_alphabetic) {
        format!("f_{name}")
    } else if RESERVED.split_whitespace().any(|word| word == name) {
        format!("{name}_")
    } else {
        name
    }
}

/// The type and the name suffix of each column that a field has.
fn column_types(slot: &Slot) -> &'static [(ColumnType, &'static str)] {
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
        let prefix = format!(
            "form_{}_{}",
            identifier(&first.name, 20),
            self.view_hash(tenant)
        );

        let mut view_names = HashSet::new();
        let mut builders = Vec::<TableBuilder>::new();
        let mut classes = HashMap::<&str, (Class, Vec<VersionId>)>::new();
        let mut earlier = Vec::new();
        for version in &self.versions {
            let plan = version.plan();
            for slot in &plan.slots {
                let name = slot.field.name.as_str();
                let (class, except) = classes.entry(name).or_insert((slot.field.class, vec![]));
                if *class != slot.field.class {
                    *class = slot.field.class;
                    except.clone_from(&earlier);
                    for builder in &mut builders {
                        builder.close_columns(name, &earlier);
                    }
                }

                let group_name = |group: &usize| plan.slots[*group].field.name.clone();
                let groups: Vec<_> = slot.groups.iter().map(group_name).collect();
                let existing = builders
                    .iter()
                    .position(|builder| builder.table.groups == groups);
                let index = existing.unwrap_or(builders.len());
                if existing.is_none() {
                    builders.push(TableBuilder::new(&prefix, groups));
                }

                builders[index].add_columns(slot, except);
                builders[index].add_view_if_needed(&mut view_names);
            }
            earlier.push(version.id);
        }
        builders.into_iter().map(|builder| builder.table).collect()
    }

    /// The same tables and columns as [`layout`](Self::layout), named by their place and by none of the form's words.
    pub fn opaque_layout(&self, tenant: TenantId) -> Vec<AnswerTable> {
        let prefix = format!("form_{}", self.view_hash(tenant));
        let mut tables = self.layout(tenant);
        for (group, table) in tables.iter_mut().enumerate() {
            for (part, view) in table.views.iter_mut().enumerate() {
                view.clone_from(&prefix);
                if group > 0 {
                    *view += &format!("_group_{group}");
                }
                if part > 0 {
                    *view += &format!("_part_{}", part + 1);
                }
            }
            for (number, column) in (1..).zip(&mut table.columns) {
                column.name = format!("answer_{number}");
            }
        }
        tables
    }

    /// The views of all tenants share a schema, and their forms may share a name.
    fn view_hash(&self, tenant: TenantId) -> String {
        let hash = Uuid::new_v5(&tenant.0, self.id.0.as_bytes());
        hash.simple().to_string()[..10].to_owned()
    }
}

struct TableBuilder<'a> {
    table: AnswerTable,
    view_name: String,
    column_names: HashSet<String>,
    /// A field that has the same type in a later version keeps its column.
    fields: HashSet<(&'a str, ColumnType)>,
}

impl<'a> TableBuilder<'a> {
    fn new(prefix: &str, groups: Vec<String>) -> Self {
        let view_name = match groups.last() {
            Some(group) => format!("{prefix}_{}", identifier(group, 24)),
            None => prefix.to_owned(),
        };
        Self {
            table: AnswerTable {
                views: vec![],
                groups,
                columns: vec![],
            },
            view_name,
            column_names: OWN_COLUMNS.split_whitespace().map(String::from).collect(),
            fields: HashSet::new(),
        }
    }

    fn close_columns(&mut self, field: &str, versions: &[VersionId]) {
        self.fields.retain(|(name, _)| *name != field);
        for column in &mut self.table.columns {
            if column.field == field {
                column.versions.until.get_or_insert_with(|| versions.into());
            }
        }
    }

    fn add_columns(&mut self, slot: &'a Slot, except: &[VersionId]) {
        let field = slot.field.name.as_str();
        for &(kind, suffix) in column_types(slot) {
            let is_new = self.fields.insert((field, kind));
            if is_new {
                let name = reserve_name(&mut self.column_names, &column_name(field, suffix));
                self.table.columns.push(AnswerColumn {
                    name,
                    field: field.into(),
                    kind,
                    versions: Versions {
                        except: except.into(),
                        until: None,
                    },
                });
            }
        }
    }

    /// A table has a view even if it has no answer columns.
    fn add_view_if_needed(&mut self, view_names: &mut HashSet<String>) {
        let capacity = self.table.views.len() * VIEW_COLUMNS;
        if self.table.views.is_empty() || self.table.columns.len() > capacity {
            let name = reserve_name(view_names, &self.view_name);
            self.table.views.push(name);
        }
    }
}
