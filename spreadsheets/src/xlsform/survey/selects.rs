//! Questions with choices, which come from a list, a file or earlier answers.

use domain::field::{Class, Dataset, DraftField, Grid};
use serde_json::{Value, json};

use super::{Line, Survey, refuse_line};
use crate::Result;
use crate::xlsform::types::Select;

impl Survey<'_> {
    pub(super) fn add_select(&mut self, line: &Line, select: &Select) -> Result<()> {
        let mut field = if select.list.starts_with("${") {
            self.select_from_answers(line, select)?
        } else if let Some(file) = searched_file(line) {
            self.select_from_search(line, select, file)?
        } else if select.is_from_file {
            self.select_from_file(line, select)?
        } else {
            self.select_from_list(line, select)?
        };

        let config = field.config.get_or_insert_default();
        if select.is_ranked {
            config.insert("ranked".into(), true.into());
        }
        if select.or_other
            && let Some(Value::String(filter)) = config.get_mut("choice_filter")
        {
            *filter = format!("({filter}) or name = 'other'");
        }
        let name = field.name.clone();
        self.add(field);

        if select.or_other {
            let config = json!({"relevant": format!("selected(${{{name}}}, 'other')")});
            let name = format!("{name}_other");
            self.add_generated(&name, line.row, Class::String, "Specify other.", config);
        }
        Ok(())
    }

    /// A row of Kobo's rating or ranking, whose group names the list.
    pub(super) fn add_rating_row(&mut self, line: &Line) -> Result<()> {
        let list = self.open.last().and_then(|group| {
            let scores = group.line.get("kobo--score-choices");
            scores.or(group.line.get("kobo--rank-items"))
        });
        let Some(list) = list else {
            return refuse_line(line, "it is not in a group that names its choices");
        };

        let select = Select {
            list,
            is_multiple: false,
            is_ranked: false,
            is_from_file: false,
            or_other: false,
        };
        self.add_select(line, &select)
    }

    fn select_from_answers(&mut self, line: &Line, select: &Select) -> Result<DraftField> {
        let field = self.field(line, Class::String, json!({"choices_from": select.list}))?;
        let message = "choices from earlier answers are not supported yet; it is kept as text";
        self.import.warn(&field.name, message);
        Ok(field)
    }

    /// The list's one row names the file's columns. More rows are choices that the file lacks, so
    /// the question is then kept as text.
    fn select_from_search(
        &mut self,
        line: &Line,
        select: &Select,
        file: &str,
    ) -> Result<DraftField> {
        let list = self.import.form.lists.get(select.list);
        let field = if let Some(list) = list
            && let [row] = &list.rows[..]
        {
            let label_column = row[1].split(',').next().unwrap_or_default().trim();
            let config = dataset_config(file, &row[0], label_column);
            self.field(line, dataset_class(select), config)?
        } else {
            self.field(line, Class::String, json!({}))?
        };

        let message = "search() is not applied; any row of its file is accepted";
        self.import.warn(&field.name, message);
        Ok(field)
    }

    fn select_from_file(&mut self, line: &Line, select: &Select) -> Result<DraftField> {
        let is_geojson = select.list.ends_with(".geojson");
        let default_key = if is_geojson { "id" } else { "name" };
        let default_label = if is_geojson { "title" } else { "label" };
        let key_column = line.parameter("value").unwrap_or(default_key.into());
        let label_column = line.parameter("label").unwrap_or(default_label.into());

        let config = dataset_config(select.list, &key_column, &label_column);
        self.field(line, dataset_class(select), config)
    }

    fn select_from_list(&mut self, line: &Line, select: &Select) -> Result<DraftField> {
        let lists = &mut self.import.form.lists;
        let mut name = select.list.to_owned();
        let Some(choices) = lists.get(&name) else {
            let cause = format!("the list {name:?} is not on the choices sheet");
            return refuse_line(line, &cause);
        };

        // Other questions may use the list without "other", so this one gets a copy.
        if select.or_other {
            name += " or other";
            let choices = with_other(choices);
            lists.insert(name.clone(), choices);
        }

        let config = json!({"items": lists[&name].names(), "list": name});
        let class = if select.is_multiple {
            Class::Multi
        } else {
            Class::List
        };
        self.field(line, class, config)
    }
}

/// The file in an appearance such as `search('towns')`.
fn searched_file(line: &Line) -> Option<&str> {
    let (_, arguments) = line.get("appearance")?.split_once("search(")?;
    arguments.split(['\'', '"', '‘', '’']).nth(1)
}

fn dataset_class(select: &Select) -> Class {
    if select.is_multiple {
        Class::Multi
    } else {
        Class::Dataset
    }
}

fn dataset_config(file: &str, key_column: &str, label_column: &str) -> Value {
    let name = Dataset::stem(file);
    json!({"dataset": {"nombre": name, "key_column": key_column, "label_column": label_column}})
}

fn with_other(choices: &Grid) -> Grid {
    let mut rows = choices.rows.clone();
    if choices.rows_with("name", "other").is_empty() {
        let cell = |column: &String| match column.split(':').next() {
            Some("name") => "other".into(),
            Some("label") => "Other".into(),
            _ => String::new(),
        };
        rows.push(choices.columns.iter().map(cell).collect());
    }
    Grid::new(choices.columns.clone(), rows)
}
