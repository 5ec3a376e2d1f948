//! From the lines of the `survey` sheet to pages of fields.
//!
//! A group at the top becomes a page. Any group that does not repeat gives its condition to each of its questions.

mod display;
mod logic;
mod parameters;
mod selects;

use std::collections::{HashMap, HashSet};

use domain::field::{Class, DraftField, DraftPage, Expression, MAX_PAGES, Section};
use serde_json::{Map, Value, json};

pub(super) use self::display::MEDIA;
use self::display::put;

use super::lines::Line;
use super::types::{self, Type};
use super::{FormWarning, Import, at};
use crate::Result;
use crate::read::refuse;

const MAX_DEPTH: usize = 50;

/// A group or a repeat that has begun.
struct OpenGroup<'a> {
    line: &'a Line,
    relevant: Option<String>,
    repeat: Option<DraftField>,
    /// Unless it repeats, its key among the form's sections.
    section: Option<String>,
}

pub struct Survey<'a> {
    import: &'a mut Import,
    settings: &'a Line,
    /// Every name on the sheet.
    sheet_names: HashSet<&'a str>,
    /// Those that come more than once.
    shared_names: HashSet<&'a str>,
    /// The names that fields have been given so far.
    used_names: HashSet<String>,
    /// The innermost repeat of each field so far that is in one.
    repeats_by_field: HashMap<String, String>,
    open: Vec<OpenGroup<'a>>,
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
    pub fn read(import: &'a mut Import, lines: &'a [Line], settings: &'a Line) -> Result<()> {
        let mut sheet_names = HashSet::new();
        let mut field_names = HashSet::new();
        let mut shared_names = HashSet::new();
        for line in lines {
            let kind = line.peek("type").and_then(types::read);
            let is_field = !matches!(
                kind,
                Some(Type::End { .. } | Type::Begin { is_repeat: false })
            );
            let Some(name) = line.peek("name") else {
                continue;
            };
            sheet_names.insert(name);
            if is_field && !field_names.insert(name) {
                shared_names.insert(name);
            }
        }
        let earlier_warnings = import.warnings.len();
        let mut survey = Self {
            import,
            settings,
            sheet_names,
            shared_names,
            used_names: HashSet::new(),
            repeats_by_field: HashMap::new(),
            open: vec![],
            needs_page: true,
            renamed: vec![],
        };
        survey.read_lines(lines)?;
        if survey.renamed.is_empty() {
            return Ok(());
        }

        survey.import.warnings.truncate(earlier_warnings);
        survey.import.form.pages.clear();
        survey
            .import
            .form
            .xlsform
            .get_or_insert_default()
            .sections
            .clear();
        survey.used_names.clear();
        survey.needs_page = true;
        survey.read_lines(lines)
    }

    fn read_lines(&mut self, lines: &'a [Line]) -> Result<()> {
        for line in lines {
            if line.says("disabled") == Some(true) {
                line.use_all();
            } else {
                self.read_line(line)?;
            }
        }
        if let Some(group) = self.open.last() {
            return refuse_line(group.line, "this group or repeat never ends");
        }
        self.read_settings();
        Ok(())
    }

    /// Those that concern the questions.
    fn read_settings(&mut self) {
        let settings = self.settings;
        if let Some(expression) = settings.get("instance_name") {
            let expression = logic::straight_quotes(expression);
            let config =
                json!({"expression": expression, "hidden": true, "metadata": "instance_name"});
            self.needs_page = self.import.form.pages.is_empty();
            self.add_generated("instanceName", 1, Class::Calc, "instanceName", config);
        }
        if settings.get("public_key").is_some() {
            let message = "every answer is sealed with its entry's key, so SQL and NATS do not show it. Unlike ODK's encryption, \
    the device sends it readable, and this server opens it for managers and exports. The key itself is not used";
            self.import.warnings.push(FormWarning {
                sheet: "settings",
                row: settings.row,
                name: "public_key".into(),
                message: message.into(),
            });
        }
    }

    fn read_line(&mut self, line: &'a Line) -> Result<()> {
        let Some(text) = line.get("type") else {
            if line.get("name").is_some() {
                return refuse_line(line, "it has a name and no type");
            }
            return Ok(());
        };
        let Some(kind) = types::read(text) else {
            return refuse_line(line, &format!("{text:?} is not a type of question"));
        };

        match kind {
            Type::External => {
                line.get("name");
                Ok(())
            }
            Type::Begin { is_repeat } => self.begin(line, is_repeat),
            Type::End { is_repeat } => self.end(line, text, is_repeat),
            Type::Select(select) => self.add_select(line, &select),
            Type::GroupsChoice => self.add_rating_row(line),
            Type::Plain(class, config, warning) => {
                let field = self.field(line, class, config)?;
                if let Some(message) = warning {
                    self.import.warn(&field.name, message);
                }
                self.add(field);
                Ok(())
            }
        }
    }

    fn begin(&mut self, line: &'a Line, is_repeat: bool) -> Result<()> {
        if self.open.len() >= MAX_DEPTH {
            let cause = format!("groups are nested more than {MAX_DEPTH} deep");
            return refuse_line(line, &cause);
        }

        let mut repeat = None;
        if is_repeat {
            let field = self.field(line, Class::Group, json!({}))?;
            if line.get("type").is_some_and(types::is_over_choices) {
                let message = "a row for each choice is not supported yet; it is kept as a repeat";
                self.import.warn(&field.name, message);
            }
            self.add_count_field(&field, line.row);
            repeat = Some(field);
        } else if self.open.is_empty() {
            self.needs_page = true;
        }

        let relevant = self.expression(line, "relevant")?;
        let section = if is_repeat {
            None
        } else {
            Some(self.add_section(line, relevant.as_deref()))
        };
        self.open.push(OpenGroup {
            line,
            relevant,
            repeat,
            section,
        });
        Ok(())
    }

    /// Returns its key.
    fn add_section(&mut self, line: &Line, relevant: Option<&str>) -> String {
        let name = line
            .get("name")
            .map_or_else(|| format!("group_{}", line.row), String::from);
        let mut config = Map::new();
        put(&mut config, "relevant", relevant);
        self.read_look(line, &name, &[("label", "label")], &mut config);
        let label = line
            .text("label", self.import.language.as_deref())
            .map(String::from);

        let sections = &mut self.import.form.xlsform.get_or_insert_default().sections;
        let key = if sections.contains_key(&name) {
            format!("{name} {}", line.row)
        } else {
            name.clone()
        };
        sections.insert(
            key.clone(),
            Section {
                name,
                label,
                config,
            },
        );
        key
    }

    fn end(&mut self, line: &Line, type_text: &str, is_repeat: bool) -> Result<()> {
        // Authors often repeat the group's name here.
        line.get("name");
        let Some(group) = self.open.pop_if(|open| open.repeat.is_some() == is_repeat) else {
            return refuse_line(line, &format!("{type_text} has nothing of its kind to end"));
        };
        match group.repeat {
            Some(repeat) if repeat.fields.is_none() => {
                let message = "this repeat is empty, and is left out";
                self.import.warn(&repeat.name, message);
            }
            Some(repeat) => self.add(repeat),
            None if self.open.is_empty() => self.needs_page = true,
            None => {}
        }
        Ok(())
    }

    /// ODK keeps a repeat's count in a field of its own, unless the count is just one answer.
    /// Expressions may refer to that field.
    fn add_count_field(&mut self, repeat: &DraftField, row: usize) {
        let count = repeat
            .config
            .as_ref()
            .and_then(|config| config.get("count"));
        let Some(count) = count.and_then(Value::as_str) else {
            return;
        };
        let name = format!("{}_count", repeat.name);
        let is_one_answer = matches!(
            Expression::parse(count, false),
            Ok(Expression::Field { .. })
        );
        if is_one_answer || self.sheet_names.contains(name.as_str()) {
            return;
        }

        let mut config = json!({"expression": count, "hidden": true});
        // It is beside the repeat, so it has the condition of the groups around that, and not the repeat's own.
        if let Some(relevant) = self.relevance(None) {
            config["relevant"] = relevant.into();
        }
        self.add_generated(&name, row, Class::Calc, &name, config);
    }

    /// Adds a field that has no line of its own.
    fn add_generated(&mut self, name: &str, row: usize, class: Class, label: &str, config: Value) {
        let name = self.unique_name(name, row);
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
    fn unique_name(&mut self, wanted: &str, row: usize) -> String {
        let groups = self
            .open
            .iter()
            .map(|open| open.line.peek("name").unwrap_or_default());
        let path: String = groups
            .chain([wanted])
            .map(|step| format!("/{step}"))
            .collect();
        let name = self.name_for(wanted, &path);
        self.used_names.insert(name.clone());
        self.import.rows.insert(name.clone(), row);

        if let Some(earlier) = self
            .import
            .earlier_names
            .at(&path)
            .filter(|earlier| *earlier != name)
        {
            let message = format!(
                "it was called {earlier} in earlier versions, so its answers will be in another column than theirs, which may hold another question's"
            );
            self.import.warn(&name, &message);
        }
        if name != wanted {
            self.renamed.push(Renamed {
                group: self.open.last().map(|open| open.line),
                wanted: wanted.into(),
                name: name.clone(),
            });
            let message =
                format!("another question is called {wanted} too, so this one has been renamed");
            self.import.warn(&name, &message);
        }
        name
    }

    /// A name that only one question has stays as it is, since `${name}` refers to it.
    fn name_for(&self, wanted: &str, path: &str) -> String {
        let earlier = &self.import.earlier_names;
        let mut is_taken = self.used_names.contains(wanted);
        if self.shared_names.contains(wanted) {
            if let Some(name) = earlier.at(path)
                && !self.used_names.contains(name)
                && (name == wanted || !self.sheet_names.contains(name))
            {
                return name.into();
            }
            is_taken |= earlier.has(wanted);
        }
        if is_taken {
            self.numbered_name(wanted)
        } else {
            wanted.into()
        }
    }

    fn numbered_name(&self, wanted: &str) -> String {
        let is_free = |name: &String| {
            !self.sheet_names.contains(name.as_str())
                && !self.used_names.contains(name)
                && !self.import.earlier_names.has(name)
        };
        let mut names = (2..).map(|n| format!("{wanted}_{n}"));
        names.find(is_free).unwrap_or_default()
    }

    fn field(&mut self, line: &Line, class: Class, config: Value) -> Result<DraftField> {
        let wanted = match line.get("name") {
            Some(name) => name.to_owned(),
            None if class == Class::Note => format!("generated_note_name_{}", line.row),
            None if config["metadata"] == "audit" => "audit".into(),
            None => return refuse_line(line, "the question has no name"),
        };
        let name = self.unique_name(&wanted, line.row);

        let mut config = config.as_object().cloned().unwrap_or_default();
        if name != wanted {
            put(&mut config, "xlsform_name", wanted);
        }
        self.read_logic(line, class, &mut config)?;
        self.read_display(line, &name, &mut config);
        self.read_parameters(line, &name, class, &mut config);

        let is_calculated = config.contains_key("expression");
        let appearance = line.peek("appearance").unwrap_or_default();
        let class = match class {
            Class::Calc if !is_calculated => Class::String,
            Class::Note if is_calculated => Class::Calc,
            Class::Photo if appearance.contains("signature") => Class::Firm,
            class => class,
        };

        let language = self.import.language.as_deref();
        let label = line.text("label", language);
        let help = line.text("hint", language);
        // In ODK, a typed calculation with no label has no control.
        let is_set_by_logic = is_calculated || config.contains_key("on_trigger");
        if is_set_by_logic && label.is_none() && help.is_none() && !config.contains_key("media") {
            put(&mut config, "hidden", true);
            if is_calculated && class != Class::Calc {
                put(&mut config, "read_only", true);
            }
        }
        let is_hidden = config.contains_key("hidden");
        let may_lack_label =
            class == Class::Group || is_hidden || is_calculated || config.contains_key("media");
        if label.is_none() && help.is_none() && !may_lack_label {
            self.import
                .warn(&name, "it has no label or hint, so its name is shown");
        }

        Ok(DraftField {
            label: label.unwrap_or(&name).into(),
            name,
            class,
            // ODK asks for no row of a repeat.
            required: if is_hidden || class == Class::Group {
                None
            } else {
                line.says("required")
            },
            help: help.map(Into::into),
            config: Some(config),
            fields: None,
        })
    }

    /// Adds a field to the innermost open repeat, or else to the current page.
    fn add(&mut self, mut field: DraftField) {
        let config = field.config.get_or_insert_default();
        let around = self
            .open
            .iter()
            .rev()
            .map_while(|open| open.section.as_deref());
        let mut sections: Vec<_> = around.collect();
        sections.reverse();
        if !sections.is_empty() {
            put(config, "sections", sections);
        }
        if self.settings.peek("public_key").is_some() {
            put(config, "personal", true);
        }

        let mut innermost_first = self.open.iter_mut().rev();
        if let Some(repeat) = innermost_first.find_map(|open| open.repeat.as_mut()) {
            self.repeats_by_field
                .insert(field.name.clone(), repeat.name.clone());
            repeat.fields.get_or_insert_default().push(field);
            return;
        }

        if self.needs_page && self.import.form.pages.len() < MAX_PAGES {
            let page = self.new_page();
            self.import.form.pages.push(page);
        }
        self.needs_page = false;
        if let Some(page) = self.import.form.pages.last_mut() {
            page.fields.push(field);
        }
    }

    /// A page is named after the outermost open group, or else after the form.
    fn new_page(&self) -> DraftPage {
        let mut page = DraftPage::default();
        let mut title = self.import.form.name.as_str();
        if let Some(OpenGroup { line, .. }) = self.open.first() {
            let label = line.text("label", self.import.language.as_deref());
            title = label.or(line.get("name")).unwrap_or(title);
            for language in self.import.other_languages() {
                if let Some(label) = line.translated("label", Some(language)) {
                    page.translations.insert(language.clone(), label.into());
                }
            }
        }

        page.name = super::one_line(title);
        if page.name != title {
            page.description = Some(title.into());
        }
        page
    }
}

fn refuse_line<T>(line: &Line, cause: &str) -> Result<T> {
    refuse(at("survey", line.row, cause))
}
