//! Questions with choices, which come from a list, a file or earlier answers.

use domain::field::{Class, Dataset, DraftField, Expression};
use serde_json::{Value, json};

use super::logic::straight_quotes;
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

    /// The answer stays text, since what was chosen is kept even if its row changes.
    fn select_from_answers(&mut self, line: &Line, select: &Select) -> Result<DraftField> {
        let name = select
            .list
            .trim_start_matches("${")
            .trim_end_matches('}')
            .trim();
        let mut config = json!({"choices_from": select.list});
        let repeat = self
            .repeats_by_field
            .get(name)
            .filter(|_| !select.is_multiple);
        if let Some(repeat) = repeat {
            let filter = self
                .expression(line, "choice_filter")?
                .unwrap_or(format!("./{name} != ''"));
            config["choice_source"] = format!("${{{repeat}}}[{filter}]/{name}").into();
        }
        let is_offered = repeat.is_some();

        let field = self.field(line, Class::String, config)?;
        if !is_offered {
            self.import.warn(&field.name, "only select_one can offer the answers of an earlier repeat's question, so it is asked as text");
        }
        Ok(field)
    }

    /// One row of the list names the file's columns. Those whose name is a number are more choices.
    fn select_from_search(
        &mut self,
        line: &Line,
        select: &Select,
        file: &str,
    ) -> Result<DraftField> {
        let rows = self
            .import
            .form
            .lists
            .get(select.list)
            .map_or(&[][..], |list| &list.rows);
        let Some(columns) = rows.iter().find(|row| row[0].parse::<i64>().is_err()) else {
            return self.select_from_list(line, select);
        };
        let label_column = columns[1].split(',').next().unwrap_or_default().trim();
        let mut config = dataset_config(file, &columns[0], label_column);
        config["search_list"] = select.list.into();
        let filter = search_filter(line);

        let mut field = self.field(line, dataset_class(select), config)?;
        match filter {
            Some(filter) if filter.is_empty() => {}
            Some(filter) => {
                field
                    .config
                    .get_or_insert_default()
                    .insert("choice_filter".into(), filter.into());
            }
            None => self.import.warn(
                &field.name,
                "its search() cannot be read, so any row of its file is offered",
            ),
        }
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
        let name = select.list;
        let Some(choices) = self.import.form.lists.get(name) else {
            let cause = format!("the list {name:?} is not on the choices sheet");
            return refuse_line(line, &cause);
        };

        let config = json!({"items": choices.names(), "list": name});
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

/// `search(file, kind, columns, text, column, value)` as a choice filter, which is empty if it has only the file.
/// As in Collect, the text matches in any letter case.
fn search_filter(line: &Line) -> Option<String> {
    let appearance = straight_quotes(line.get("appearance")?);
    let (_, rest) = appearance.split_once("search(")?;
    let arguments = split_arguments(rest)?;
    let literal = |n: usize| match Expression::parse(arguments.get(n)?, false).ok()? {
        Expression::Text { value } => Some(value),
        _ => None,
    };
    if arguments.len() == 1 {
        return Some(String::new());
    }

    let wanted = format!("lower-case({})", arguments.get(3)?);
    let kind = literal(1)?;
    let mut tests = Vec::new();
    for column in literal(2)?.split(',') {
        let cell = format!("lower-case({})", column.trim());
        tests.push(match kind.as_str() {
            "contains" => format!("contains({cell}, {wanted})"),
            "startswith" => format!("starts-with({cell}, {wanted})"),
            "endswith" => format!("ends-with({cell}, {wanted})"),
            "matches" => format!("{cell} = {wanted}"),
            _ => return None,
        });
    }
    let filter = tests.join(" or ");
    match arguments[4..] {
        [] => Some(filter),
        [_, value] => Some(format!("({filter}) and {} = string({value})", literal(4)?)),
        _ => None,
    }
}

/// The arguments of a call, from after its opening bracket.
fn split_arguments(text: &str) -> Option<Vec<&str>> {
    let mut arguments = Vec::new();
    let mut start = 0;
    let mut depth = 0;
    let mut quote = None;
    for (index, c) in text.char_indices() {
        match c {
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => {}
            '\'' | '"' => quote = Some(c),
            '(' => depth += 1,
            ')' if depth > 0 => depth -= 1,
            ',' | ')' if depth == 0 => {
                arguments.push(text[start..index].trim());
                start = index + 1;
                if c == ')' {
                    return Some(arguments);
                }
            }
            _ => {}
        }
    }
    None
}
