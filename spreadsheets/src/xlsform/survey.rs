//! From the lines of the `survey` sheet to pages of fields.
//!
//! A group at the top becomes a page. Any group that does not repeat gives its condition to each of its questions.

mod logic;

use std::collections::HashSet;

use domain::field::{Class, DraftField, DraftPage, Expression, Grid, MAX_PAGES};
use serde_json::{Map, Value, json};

use super::lines::Line;
use super::types::{self, Select, Type};
use super::{Import, at};
use crate::Result;
use crate::read::refuse;

const TEXTS: [(&str, &str); 5] = [
    ("label", "label"),
    ("hint", "help"),
    ("guidance_hint", "guidance"),
    ("constraint_message", "constraint_message"),
    ("required_message", "required_message"),
];
const MEDIA: [&str; 4] = ["image", "big-image", "audio", "video"];

/// A group or a repeat that has begun.
struct Open<'a> {
    line: &'a Line,
    relevant: Option<String>,
    repeat: Option<DraftField>,
}

pub struct Survey<'a> {
    import: &'a mut Import,
    /// Every name on the sheet.
    written: HashSet<&'a str>,
    given: HashSet<String>,
    open: Vec<Open<'a>>,
    needs_page: bool,
    renamed: Vec<Renamed<'a>>,
}

/// A question whose name was taken.
struct Renamed<'a> {
    group: Option<&'a Line>,
    wanted: String,
    name: String,
}

impl<'a> Survey<'a> {
    /// A path may lead to a later question, so where any was renamed, the sheet is read again.
    pub fn read(import: &'a mut Import, lines: &'a [Line]) -> Result<()> {
        let written = lines.iter().filter_map(|line| line.get("name")).collect();
        let warned = import.warnings.len();
        let mut survey = Self {
            import,
            written,
            given: HashSet::new(),
            open: vec![],
            needs_page: true,
            renamed: vec![],
        };
        survey.lines(lines)?;
        if survey.renamed.is_empty() {
            return Ok(());
        }
        survey.import.warnings.truncate(warned);
        (survey.import.form.pages, survey.given, survey.needs_page) =
            (vec![], HashSet::new(), true);
        survey.lines(lines)
    }

    fn lines(&mut self, lines: &'a [Line]) -> Result<()> {
        lines
            .iter()
            .filter(|line| line.says("disabled") != Some(true))
            .try_for_each(|line| self.line(line))?;
        self.open.last().map_or(Ok(()), |open| {
            refuse(at(
                "survey",
                open.line.row,
                "this group or repeat never ends",
            ))
        })
    }

    fn line(&mut self, line: &'a Line) -> Result<()> {
        let fail = |cause: &str| refuse(at("survey", line.row, cause));
        let Some(text) = line.get("type") else {
            return if line.get("name").is_some() {
                fail("it has a name and no type")
            } else {
                Ok(())
            };
        };
        match types::read(text) {
            None => fail(&format!("{text:?} is not a type of question")),
            Some(Type::External) => Ok(()),
            Some(Type::Begin { is_repeat }) => self.begin(line, is_repeat),
            Some(Type::End { is_repeat }) => {
                let Some(open) = self.open.pop_if(|open| open.repeat.is_some() == is_repeat) else {
                    return fail(&format!("{text} has nothing of its kind to end"));
                };
                match open.repeat {
                    Some(repeat) if repeat.fields.is_none() => self
                        .import
                        .warn(&repeat.name, "this repeat is empty, and is left out"),
                    Some(repeat) => self.add(repeat),
                    None => self.needs_page |= self.open.is_empty(),
                }
                Ok(())
            }
            Some(Type::Select(select)) => self.select(line, &select),
            Some(Type::GroupsChoice) => {
                let group = self.open.last().map(|open| open.line);
                let list = group.and_then(|group| {
                    group
                        .get("kobo--score-choices")
                        .or(group.get("kobo--rank-items"))
                });
                let Some(list) = list else {
                    return fail("it is not in a group that names its choices");
                };
                self.select(
                    line,
                    &Select {
                        list,
                        is_multiple: false,
                        is_ranked: false,
                        is_from_file: false,
                        or_other: false,
                    },
                )
            }
            Some(Type::Plain(class, config, shortfall)) => {
                let field = self.field(line, class, config)?;
                shortfall
                    .into_iter()
                    .for_each(|message| self.import.warn(&field.name, message));
                self.add(field);
                Ok(())
            }
        }
    }

    fn begin(&mut self, line: &'a Line, is_repeat: bool) -> Result<()> {
        if self.open.len() >= 50 {
            return refuse(at(
                "survey",
                line.row,
                "groups are nested more than 50 deep",
            ));
        }
        let repeat = if is_repeat {
            Some(self.field(line, Class::Group, json!({}))?)
        } else {
            None
        };
        if let Some(repeat) = repeat
            .as_ref()
            .filter(|_| line.get("type").is_some_and(types::is_over_choices))
        {
            self.import.warn(
                &repeat.name,
                "a row for each choice is not supported yet; it is kept as a repeat",
            );
        }
        // ODK keeps a count that is not just one answer in a field of its own, which expressions may name.
        let count = repeat.as_ref().and_then(|it| {
            Some((
                format!("{}_count", it.name),
                it.config.as_ref()?.get("count")?.as_str()?,
            ))
        });
        let is_an_answer = |count| {
            matches!(
                Expression::parse(count, false),
                Ok(Expression::Field { .. })
            )
        };
        if let Some((name, count)) =
            count.filter(|(name, count)| !self.written.contains(&**name) && !is_an_answer(count))
        {
            self.generate(
                &name,
                line.row,
                (Class::Calc, &name),
                json!({"expression": count, "hidden": true}),
            );
        }
        self.needs_page |= self.open.is_empty() && !is_repeat;
        let relevant = self.expression(line, "relevant")?;
        self.open.push(Open {
            line,
            relevant,
            repeat,
        });
        Ok(())
    }

    fn select(&mut self, line: &Line, select: &Select) -> Result<()> {
        let list = select.list;
        let class = if select.is_multiple {
            Class::Multi
        } else {
            Class::List
        };
        let mut field = if list.starts_with("${") {
            let field = self.field(line, Class::String, json!({"choices_from": list}))?;
            self.import.warn(
                &field.name,
                "choices from earlier answers are not supported yet; it is kept as text",
            );
            field
        } else if let Some(file) = line.get("appearance").and_then(|looks| {
            looks
                .split_once("search(")?
                .1
                .split(['\'', '"', '‘', '’'])
                .nth(1)
        }) {
            // Its list has one row, which names the file's columns. Any others are choices that the file lacks.
            let field = match self.import.form.lists.get(list).map(|list| &list.rows[..]) {
                Some([row]) => {
                    let label = row[1].split(',').next().map(str::trim);
                    let source = json!({"nombre": domain::field::Dataset::stem(file), "key_column": row[0], "label_column": label});
                    self.field(
                        line,
                        if select.is_multiple {
                            class
                        } else {
                            Class::Dataset
                        },
                        json!({"dataset": source}),
                    )?
                }
                _ => self.field(line, Class::String, json!({}))?,
            };
            self.import.warn(
                &field.name,
                "search() is not applied; any row of its file is accepted",
            );
            field
        } else if select.is_from_file {
            let usual = if list.ends_with(".geojson") {
                ["id", "title"]
            } else {
                ["name", "label"]
            };
            let [key, label] = [("value", usual[0]), ("label", usual[1])]
                .map(|(name, usual)| line.parameter(name).unwrap_or(usual.into()));
            let source = json!({"nombre": domain::field::Dataset::stem(list), "key_column": key, "label_column": label});
            self.field(
                line,
                if select.is_multiple {
                    class
                } else {
                    Class::Dataset
                },
                json!({"dataset": source}),
            )?
        } else {
            let lists = &mut self.import.form.lists;
            let Some(choices) = lists.get(list) else {
                return refuse(at(
                    "survey",
                    line.row,
                    &format!("the list {list:?} is not on the choices sheet"),
                ));
            };
            let name = if select.or_other {
                format!("{list} or other")
            } else {
                list.into()
            };
            if select.or_other {
                let other = choices
                    .columns
                    .iter()
                    .map(|column| match column.split(':').next() {
                        Some("name") => "other".into(),
                        Some("label") => "Other".into(),
                        _ => String::new(),
                    });
                let other = choices
                    .rows_with("name", "other")
                    .is_empty()
                    .then(|| other.collect());
                lists.insert(
                    name.clone(),
                    Grid::new(
                        choices.columns.clone(),
                        choices.rows.iter().cloned().chain(other).collect(),
                    ),
                );
            }
            let config = json!({"items": lists[&name].names(), "list": name});
            self.field(line, class, config)?
        };
        let config = field.config.get_or_insert_default();
        config.extend(select.is_ranked.then(|| ("ranked".into(), true.into())));
        if let Some(Value::String(filter)) =
            config.get_mut("choice_filter").filter(|_| select.or_other)
        {
            *filter = format!("({filter}) or name = 'other'");
        }
        let chosen = field.name.clone();
        self.add(field);
        if select.or_other {
            let config = json!({"relevant": format!("selected(${{{chosen}}}, 'other')")});
            self.generate(
                &format!("{chosen}_other"),
                line.row,
                (Class::String, "Specify other."),
                config,
            );
        }
        Ok(())
    }

    fn generate(&mut self, name: &str, row: usize, (class, label): (Class, &str), config: Value) {
        let name = self.name(name, row);
        let config = config.as_object().cloned();
        self.add(DraftField {
            name,
            label: label.into(),
            class,
            required: None,
            help: None,
            config,
            fields: None,
        });
    }

    /// XLSForm lets a name come again in another group, and a draft does not.
    fn name(&mut self, wanted: &str, row: usize) -> String {
        let numbered = (2..)
            .map(|n| format!("{wanted}_{n}"))
            .filter(|name| !self.written.contains(&**name));
        let name = [wanted.into()]
            .into_iter()
            .chain(numbered)
            .find(|name| self.given.insert(name.clone()))
            .unwrap_or_default();
        self.import.rows.insert(name.clone(), row);
        if name != wanted {
            self.renamed.push(Renamed {
                group: self.open.last().map(|open| open.line),
                wanted: wanted.into(),
                name: name.clone(),
            });
            self.import.warn(
                &name,
                &format!(
                    "an earlier question is called {wanted} too, so this one has been renamed"
                ),
            );
        }
        name
    }

    fn field(&mut self, line: &Line, mut class: Class, config: Value) -> Result<DraftField> {
        let name = match line.get("name") {
            Some(name) => self.name(name, line.row),
            None if class == Class::Note => {
                self.name(&format!("generated_note_name_{}", line.row), line.row)
            }
            None if config["metadata"] == "audit" => self.name("audit", line.row),
            None => return refuse(at("survey", line.row, "the question has no name")),
        };
        let mut config = if let Value::Object(config) = config {
            config
        } else {
            Map::new()
        };
        self.read_logic(line, class, &mut config)?;
        self.read_looks(line, &name, &mut config);
        class = match (class, config.contains_key("expression")) {
            (Class::Calc, false) => Class::String,
            (Class::Note, true) => Class::Calc,
            (Class::Photo, _)
                if line
                    .get("appearance")
                    .is_some_and(|looks| looks.contains("signature")) =>
            {
                Class::Firm
            }
            (class, _) => class,
        };
        let language = self.import.language.clone();
        let [label, help] =
            ["label", "hint"].map(|key| line.text(key, language.as_deref()).map(String::from));
        let needs_none = class == Class::Group
            || ["hidden", "expression", "media"]
                .iter()
                .any(|key| config.contains_key(*key));
        if label.is_none() && help.is_none() && !needs_none {
            self.import
                .warn(&name, "it has no label or hint, so its name is shown");
        }
        let required = line
            .says("required")
            .filter(|_| !config.contains_key("hidden"));
        Ok(DraftField {
            label: label.unwrap_or_else(|| name.clone()),
            name,
            class,
            required,
            help,
            config: Some(config),
            fields: None,
        })
    }

    fn read_looks(&mut self, line: &Line, name: &str, config: &mut Map<String, Value>) {
        let language = self.import.language.as_deref();
        let mut put = |key: &str, value: Value| {
            config.extend((!value.is_null() && value != json!({})).then(|| (key.into(), value)))
        };
        TEXTS[2..]
            .iter()
            .for_each(|(column, key)| put(key, line.text(column, language).into()));
        ["appearance", "parameters", "trigger"]
            .into_iter()
            .for_each(|key| put(key, line.get(key).into()));
        ["read_only", "personal"]
            .into_iter()
            .for_each(|key| put(key, line.says(key).filter(|it| *it).into()));
        for (parameter, key) in [("start", "min"), ("end", "max"), ("step", "step")] {
            put(
                key,
                line.parameter(parameter)
                    .and_then(|text| text.parse::<serde_json::Number>().ok())
                    .into(),
            );
        }
        let mut translations = json!({});
        for other in self
            .import
            .form
            .languages
            .iter()
            .filter(|other| Some(other.as_str()) != language)
        {
            for (key, text) in TEXTS
                .iter()
                .filter_map(|(column, key)| Some((key, line.translated(column, Some(other))?)))
            {
                translations[other][key] = text.into();
            }
        }
        put("translations", translations);
        let sections = self
            .open
            .iter()
            .enumerate()
            .filter(|(depth, open)| *depth > 0 && open.repeat.is_none());
        put(
            "section",
            sections
                .filter_map(|(_, open)| open.line.text("label", language))
                .next_back()
                .into(),
        );
        let media: Map<_, _> = MEDIA
            .iter()
            .filter_map(|key| Some((key.to_string(), line.text(key, language)?.into())))
            .collect();
        let has_media = !media.is_empty();
        put("media", media.into());
        // A range may run downwards.
        if let Some((min, max)) = config
            .get("min")
            .cloned()
            .zip(config.get("max").cloned())
            .filter(|(min, max)| min.as_f64() > max.as_f64())
        {
            config.extend([("min".into(), max), ("max".into(), min)]);
            config.remove("step");
        }
        if has_media {
            self.import.warn(
                name,
                "pictures and sounds in labels are not served yet; only their file names are kept",
            );
        }
        if line.get("save_to").is_some() {
            self.import.warn(
                name,
                "entities are not supported yet, so its answer is saved only in the entry",
            );
        }
    }

    fn add(&mut self, field: DraftField) {
        if let Some(repeat) = self
            .open
            .iter_mut()
            .rev()
            .find_map(|open| open.repeat.as_mut())
        {
            return repeat.fields.get_or_insert_default().push(field);
        }
        let language = self.import.language.as_deref();
        let form = &mut self.import.form;
        if std::mem::take(&mut self.needs_page) && form.pages.len() < MAX_PAGES {
            let group = self.open.first().map(|open| open.line);
            let name = group
                .and_then(|line| line.text("label", language).or(line.get("name")))
                .unwrap_or(&form.name);
            let translated = |other: &String| {
                Some((
                    other.clone(),
                    group?.translated("label", Some(other))?.into(),
                ))
            };
            let translations = form
                .languages
                .iter()
                .filter(|other| Some(other.as_str()) != language)
                .filter_map(translated)
                .collect();
            let short = super::one_line(name);
            form.pages.push(DraftPage {
                description: (short != name).then(|| name.into()),
                name: short,
                translations,
                fields: vec![],
            });
        }
        form.pages
            .last_mut()
            .into_iter()
            .for_each(|page| page.fields.push(field.clone()));
    }
}
