//! A table of text, with an index on each column that is searched.

use std::collections::HashMap;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::Faults;
use crate::field::Memo;

const MAX_COLUMNS: usize = 500;

type RowsByValue = HashMap<String, Vec<usize>>;

/// The rows of a dataset, or of a form's own list of choices. Every cell is text, so `007` is not `7`.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct Grid {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<String>>,
    #[serde(skip)]
    indexes: Memo<Vec<OnceLock<RowsByValue>>>,
    #[serde(skip)]
    is_erased: bool,
}

impl Grid {
    pub fn new(columns: Vec<String>, rows: Vec<Vec<String>>) -> Self {
        Self {
            columns,
            rows,
            ..Self::default()
        }
    }

    /// Stands for rows that have been erased. Answers that depend on them cannot be checked.
    pub fn erased(columns: Vec<String>) -> Self {
        Self {
            columns,
            is_erased: true,
            ..Self::default()
        }
    }

    pub fn is_erased(&self) -> bool {
        self.is_erased
    }

    /// By its name, or failing that, by its name in another letter case.
    pub fn column(&self, name: &str) -> Option<usize> {
        let exact = self.columns.iter().position(|column| column == name);
        exact.or_else(|| {
            self.columns
                .iter()
                .position(|column| column.eq_ignore_ascii_case(name))
        })
    }

    pub fn cell(&self, row: usize, column: &str) -> &str {
        self.column(column)
            .and_then(|column| self.rows.get(row)?.get(column))
            .map_or("", String::as_str)
    }

    /// A row's label, in a language where it has been translated.
    pub fn label(&self, row: usize, column: &str, language: Option<&str>) -> &str {
        let translated = language.map_or("", |language| {
            self.cell(row, &format!("{column}::{language}"))
        });
        if translated.is_empty() {
            self.cell(row, column)
        } else {
            translated
        }
    }

    pub fn rows_with(&self, column: &str, value: &str) -> &[usize] {
        let Some(column) = self.column(column) else {
            return &[];
        };
        let indexes = self
            .indexes
            .get_or_init(|| vec![OnceLock::new(); self.columns.len()]);
        let index = indexes[column].get_or_init(|| self.index_of(column));
        index.get(value).map_or(&[], Vec::as_slice)
    }

    /// The `name` of each row of a list, once.
    pub fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for row in 0..self.rows.len() {
            let name = self.cell(row, "name");
            if self.rows_with("name", name).first() == Some(&row) {
                names.push(name);
            }
        }
        names
    }

    pub(in crate::field) fn check(&self, faults: &mut Faults, field: &str) {
        faults.distinct(
            format_args!("{field}.columns"),
            self.columns.iter(),
            MAX_COLUMNS,
        );
        let is_even = self.rows.iter().all(|row| row.len() == self.columns.len());
        faults.require(
            is_even,
            format_args!("{field}.rows"),
            "must each have one cell for each column",
        );
    }

    fn index_of(&self, column: usize) -> RowsByValue {
        let mut index = RowsByValue::new();
        for (n, row) in self.rows.iter().enumerate() {
            let value = row.get(column).cloned().unwrap_or_default();
            index.entry(value).or_default().push(n);
        }
        index
    }
}
