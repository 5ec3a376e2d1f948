//! Reading an XLSForm, as ODK and KoboToolbox use them, into a draft that can be published.

mod lines;
mod survey;
#[cfg(test)]
mod tests;
mod types;

use std::collections::{BTreeSet, HashMap};

use domain::field::{Class, Draft, DraftField, Form, Grid, Rule};
use domain::{Fault, Faults, Refusal};
use serde::Serialize;
use utoipa::ToSchema;

use self::lines::Line;
use crate::Result;
use crate::read::{self, refuse};

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct Import {
    pub form: Draft,
    pub warnings: Vec<FormWarning>,
    /// The language of the draft's labels, where its columns name one.
    #[serde(skip)]
    language: Option<String>,
    /// Where each field is on the survey sheet.
    #[serde(skip)]
    rows: HashMap<String, usize>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct FormWarning {
    pub sheet: &'static str,
    pub row: usize,
    /// The question, or the list.
    pub name: String,
    pub message: String,
}

impl std::fmt::Display for FormWarning {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(&at(
            self.sheet,
            self.row,
            &format!("{}: {}", self.name, self.message),
        ))
    }
}

fn at(sheet: &str, row: usize, cause: &str) -> String {
    format!("sheet {sheet}, row {row}: {cause}")
}

fn one_line(text: &str) -> String {
    text.split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join(" ")
        .chars()
        .take(200)
        .collect()
}

/// `untitled` is the form's name if its settings give none.
pub fn read(bytes: &[u8], untitled: &str) -> Result<Import> {
    let sheets = read::all_sheets(bytes, &|heading| {
        ["type", "name", "label"].contains(&heading)
    })?;
    let sheet = |name: &str| {
        sheets
            .iter()
            .find(|sheet| sheet.name.trim().eq_ignore_ascii_case(name))
    };
    let Some(survey) = sheet("survey").or(sheets.first().filter(|_| sheets.len() == 1)) else {
        return refuse("this is not an XLSForm: it has no sheet called survey");
    };
    let Some(survey) = lines::read(survey, &["type"]) else {
        return refuse(at(
            "survey",
            1,
            "there is no column called type, so this is not an XLSForm",
        ));
    };
    let settings = sheet("settings").and_then(|it| {
        lines::read(
            it,
            &[
                "form_title",
                "form_id",
                "default_language",
                "allow_choice_duplicates",
            ],
        )
    });
    let settings = settings
        .and_then(|lines| lines.into_iter().next())
        .unwrap_or(Line {
            row: 2,
            cells: vec![],
        });

    let mut import = Import::default();
    import.form.name = one_line(
        settings
            .get("form_title")
            .or(settings.get("form_id"))
            .unwrap_or(untitled),
    );
    import.find_languages(&survey, settings.get("default_language"));
    for name in ["choices", "external_choices"] {
        let Some(sheet) = sheet(name).filter(|sheet| !sheet.rows.is_empty()) else {
            continue;
        };
        let Some(lines) = lines::read(sheet, &["list_name"]) else {
            return refuse(at(name, 1, "there is no column called list_name"));
        };
        import.read_choices(
            name,
            &lines,
            settings.says("allow_choice_duplicates") == Some(true),
        )?;
    }
    survey::Survey::read(&mut import, &survey)?;
    import.make_publishable()?;
    import
        .warnings
        .sort_by_key(|warning| (warning.sheet != "survey", warning.row));
    Ok(import)
}

impl Import {
    fn warn(&mut self, field: &str, message: &str) {
        let row = self.rows.get(field).copied().unwrap_or(1);
        self.warnings.push(FormWarning {
            sheet: "survey",
            row,
            name: field.into(),
            message: message.into(),
        });
    }

    fn find_languages(&mut self, survey: &[Line], default: Option<&str>) {
        let mut found = Vec::new();
        for (heading, _) in survey
            .iter()
            .flat_map(|line| &line.cells)
            .filter(|(heading, _)| ["label", "hint"].contains(&&*heading.key))
        {
            found.extend((!found.contains(&heading.language)).then(|| heading.language.clone()));
        }
        // `es` and `Español` both name `Español (es)`.
        let is_default = |language: &&Option<String>| {
            let names = language
                .iter()
                .flat_map(|it| it.split(['(', ')']).map(str::trim).chain([it.as_str()]));
            default.is_some_and(|default| {
                names
                    .map(str::to_lowercase)
                    .any(|name| name == default.to_lowercase())
            })
        };
        let untranslated = || {
            found
                .iter()
                .find(|it| it.is_none())
                .filter(|_| survey.iter().any(|line| line.get("label").is_some()))
        };
        self.language = found
            .iter()
            .find(is_default)
            .or_else(untranslated)
            .or(found.iter().find(|it| it.is_some()))
            .cloned()
            .flatten();
        let others: Vec<_> = found
            .into_iter()
            .flatten()
            .filter(|other| Some(other) != self.language.as_ref())
            .collect();
        let own = self
            .language
            .as_deref()
            .or(default)
            .or((!others.is_empty()).then_some("default"));
        self.form.languages = own.map(String::from).into_iter().chain(others).collect();
    }

    /// A list has `name`, `label`, a `label::<language>` for each other language, and whatever other columns it fills.
    fn read_choices(
        &mut self,
        sheet: &'static str,
        lines: &[Line],
        allows_duplicates: bool,
    ) -> Result<()> {
        let mut seen = BTreeSet::new();
        for line in lines {
            let Some(list) = line.get("list_name") else {
                continue;
            };
            let Some(name) = line.get("name") else {
                return refuse(at(sheet, line.row, "the choice has no name"));
            };
            if !seen.insert((list, name)) && !allows_duplicates && sheet == "choices" {
                let message = format!(
                    "the choice {name} is a duplicate, and entries cannot tell it from the first"
                );
                self.warnings.push(FormWarning {
                    sheet,
                    row: line.row,
                    name: list.into(),
                    message,
                });
            }
            let grid = self
                .form
                .lists
                .entry(list.into())
                .or_insert_with(|| Grid::new(vec!["name".into(), "label".into()], vec![]));
            let mut row = vec![
                name.to_owned(),
                line.text("label", self.language.as_deref())
                    .unwrap_or(name)
                    .into(),
            ];
            for (heading, text) in &line.cells {
                let column = match (&*heading.key, &heading.language) {
                    ("label", Some(language)) if heading.language != self.language => {
                        format!("label::{language}")
                    }
                    ("label", _) => continue,
                    ("list_name" | "name", None) if text == list || text == name => continue,
                    _ => heading.as_written.clone(),
                };
                let place = grid
                    .columns
                    .iter()
                    .position(|known| *known == column)
                    .unwrap_or(grid.columns.len());
                grid.columns
                    .extend((place == grid.columns.len()).then_some(column));
                row.resize(row.len().max(place + 1), String::new());
                row[place].clone_from(text);
            }
            grid.rows.push(row);
        }
        for grid in self.form.lists.values_mut() {
            let width = grid.columns.len();
            grid.rows
                .iter_mut()
                .for_each(|row| row.resize(width, String::new()));
        }
        Ok(())
    }

    /// Sets aside each expression that publishing would refuse, so that its question is kept.
    fn make_publishable(&mut self) -> Result<()> {
        loop {
            let mut faults = Faults::default();
            let version = Form::default().draw_up(
                Default::default(),
                Default::default(),
                &self.form,
                Default::default(),
                &mut faults,
            );
            let faults = match version.and_then(|version| faults.finish().map(|()| version)) {
                Err(Refusal::Invalid(faults)) => faults,
                Err(refusal) => return refuse(refusal),
                Ok(version) => {
                    let mut told = BTreeSet::new();
                    for (slot, _) in version.uses().filter(|(_, id)| told.insert(*id)) {
                        let read = slot
                            .reads
                            .iter()
                            .filter(|name| !version.lists.contains_key(*name))
                            .cloned();
                        let names: Vec<_> = slot
                            .field
                            .source()
                            .and_then(|source| source.nombre)
                            .into_iter()
                            .chain(read)
                            .collect();
                        self.warn(
                            &slot.field.name,
                            &format!(
                                "it needs a dataset called {}; upload it if you have not",
                                names.join(" and ")
                            ),
                        );
                    }
                    return Ok(());
                }
            };
            faults
                .into_iter()
                .try_for_each(|fault| self.set_aside(fault))?;
        }
    }

    fn set_aside(
        &mut self,
        Fault {
            field: path,
            message,
        }: Fault,
    ) -> Result<()> {
        let Some(field) = field_at(&mut self.form, &path) else {
            return refuse(format!("the form's {path} {message}"));
        };
        let name = field.name.clone();
        let key = path.rsplit('.').next().unwrap_or_default();
        if !Rule::ALL.iter().any(|rule| rule.key() == key) {
            return refuse(at(
                "survey",
                self.rows.get(&name).copied().unwrap_or(1),
                &format!("{name}: its {key} {message}"),
            ));
        }
        let config = field.config.get_or_insert_default();
        let Some(text) = config.remove(key) else {
            return Ok(());
        };
        config.entry("unsupported").or_insert(serde_json::json!({}))[key] = text;
        let (column, effect) = match key {
            "relevant" => {
                field.required = None;
                config.remove("required_if");
                (key, "the question is always shown, and is optional")
            }
            "expression" => {
                field.class = if field.class == Class::Calc {
                    Class::String
                } else {
                    field.class
                };
                ("calculation", "its value is taken as sent")
            }
            "initial" => ("default", "it is not applied"),
            _ => (key, "it is not applied"),
        };
        self.warn(&name, &format!("its {column} {message}; {effect}"));
        Ok(())
    }
}

/// By a path such as `paginas[0].campos[2].campos[1].config.relevant`.
fn field_at<'a>(draft: &'a mut Draft, path: &str) -> Option<&'a mut DraftField> {
    let mut places = path
        .strip_prefix("paginas")?
        .split(['[', ']'])
        .filter_map(|part| part.parse::<usize>().ok());
    let first = draft
        .pages
        .get_mut(places.next()?)?
        .fields
        .get_mut(places.next()?)?;
    places.try_fold(first, |field, place| field.fields.as_mut()?.get_mut(place))
}
