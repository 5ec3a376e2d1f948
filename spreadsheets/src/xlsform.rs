//! Reading an XLSForm, as ODK and KoboToolbox use them, into a draft that can be published.

mod choices;
mod earlier;
mod lines;
mod publishing;
mod survey;
#[cfg(test)]
mod tests;
mod types;
mod unused;

use std::collections::{BTreeSet, HashMap};

use domain::field::{Draft, XlsForm};
use serde::Serialize;
use utoipa::ToSchema;

use self::earlier::EarlierNames;
use self::lines::Line;
use crate::Result;
use crate::read::{self, Sheet, refuse};

#[derive(Debug, Default, Serialize, ToSchema)]
pub struct Import {
    pub form: Draft,
    pub warnings: Vec<FormWarning>,
    /// The names of the pictures and sounds that its labels need. Upload each to the form.
    pub media: BTreeSet<String>,
    /// The language of the draft's labels, where its columns name one.
    #[serde(skip)]
    language: Option<String>,
    /// Where each field is on the survey sheet.
    #[serde(skip)]
    rows: HashMap<String, usize>,
    #[serde(skip)]
    earlier_names: EarlierNames,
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
        let cause = format!("{}: {}", self.name, self.message);
        formatter.write_str(&at(self.sheet, self.row, &cause))
    }
}

fn at(sheet: &str, row: usize, cause: &str) -> String {
    format!("sheet {sheet}, row {row}: {cause}")
}

fn one_line(text: &str) -> String {
    let words: Vec<_> = text
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    words.join(" ").chars().take(200).collect()
}

/// `untitled` is the form's name if its settings give none.
pub fn read(bytes: &[u8], untitled: &str) -> Result<Import> {
    read_next_version(bytes, untitled, &domain::field::Form::default())
}

/// As [`read`], keeping the names that this form and its questions have.
pub fn read_next_version(
    bytes: &[u8],
    untitled: &str,
    form: &domain::field::Form,
) -> Result<Import> {
    let untitled = form.versions.last().map_or(untitled, |last| &last.name);
    let is_heading = |text: &str| ["type", "name", "label"].contains(&text);
    let sheets = read::all_sheets(bytes, &is_heading)?;
    let survey = read_survey(&sheets)?;
    let settings_lines = read_settings(&sheets).unwrap_or_default();
    let no_settings = Line {
        row: 2,
        cells: vec![],
    };
    let settings = settings_lines.first().unwrap_or(&no_settings);

    let mut import = Import {
        earlier_names: EarlierNames::of(form),
        ..Import::default()
    };
    let title = settings.get("form_title").or(settings.get("form_id"));
    import.form.name = one_line(title.unwrap_or(untitled));
    let choices =
        find_sheet(&sheets, "choices").and_then(|sheet| lines::read(sheet, &["list_name"]));
    import.find_languages(
        &survey,
        &choices.unwrap_or_default(),
        settings.get("default_language"),
    );
    let setting = |key| settings.get(key).map(String::from);
    import.form.xlsform = Some(XlsForm {
        form_id: setting("form_id"),
        version: setting("version"),
        style: setting("style"),
        ..XlsForm::default()
    });

    let allows_duplicates = settings.says("allow_choice_duplicates") == Some(true);
    for name in ["choices", "external_choices"] {
        let Some(sheet) = find_sheet(&sheets, name).filter(|sheet| !sheet.rows.is_empty()) else {
            continue;
        };
        let Some(lines) = lines::read(sheet, &["list_name"]) else {
            return refuse(at(name, 1, "there is no column called list_name"));
        };
        import.read_choices(name, &lines, allows_duplicates)?;
        import.warn_of_unused_cells(name, &lines);
    }

    import.add_other_choices(&survey);
    survey::Survey::read(&mut import, &survey, settings)?;
    import.make_publishable()?;

    import.warn_of_media();
    import.warn_of_unused_cells("survey", &survey);
    import.warn_of_unused_cells("settings", &settings_lines);
    import.warn_of_other_sheets(&sheets);
    import
        .warnings
        .sort_by_key(|warning| (warning.sheet != "survey", warning.row));
    Ok(import)
}

fn find_sheet<'a>(sheets: &'a [Sheet], name: &str) -> Option<&'a Sheet> {
    sheets
        .iter()
        .find(|sheet| sheet.name.trim().eq_ignore_ascii_case(name))
}

/// A file with one sheet is taken for the survey, whatever the sheet is called.
fn read_survey(sheets: &[Sheet]) -> Result<Vec<Line>> {
    let sheet = match sheets {
        [only] => Some(only),
        _ => find_sheet(sheets, "survey"),
    };
    let Some(sheet) = sheet else {
        return refuse("this is not an XLSForm: it has no sheet called survey");
    };
    let Some(lines) = lines::read(sheet, &["type"]) else {
        let cause = "there is no column called type, so this is not an XLSForm";
        return refuse(at("survey", 1, cause));
    };
    Ok(lines)
}

fn read_settings(sheets: &[Sheet]) -> Option<Vec<Line>> {
    let sheet = find_sheet(sheets, "settings")?;
    let usual = [
        "form_title",
        "form_id",
        "default_language",
        "allow_choice_duplicates",
        "version",
        "instance_name",
        "public_key",
    ];
    lines::read(sheet, &usual).or_else(|| lines::read(sheet, &[]))
}

impl Import {
    fn row_of(&self, field: &str) -> usize {
        self.rows.get(field).copied().unwrap_or(1)
    }

    /// The languages that labels are translated to.
    fn other_languages(&self) -> impl Iterator<Item = &String> {
        self.form
            .languages
            .iter()
            .filter(|other| Some(*other) != self.language.as_ref())
    }

    fn warn(&mut self, field: &str, message: &str) {
        self.warn_at(self.row_of(field), field, message);
    }

    fn warn_at(&mut self, row: usize, name: &str, message: &str) {
        self.warnings.push(FormWarning {
            sheet: "survey",
            row,
            name: name.into(),
            message: message.into(),
        });
    }

    fn warn_of_media(&mut self) {
        if !self.media.is_empty() {
            let files: Vec<_> = self.media.iter().map(String::as_str).collect();
            let message = format!(
                "its labels need these files; upload them if you have not: {}",
                files.join(", ")
            );
            self.warnings.push(FormWarning {
                sheet: "survey",
                row: 1,
                name: "media".into(),
                message,
            });
        }
    }

    fn find_languages(&mut self, survey: &[Line], choices: &[Line], default: Option<&str>) {
        let mut found = Vec::new();
        for lines::Entry { heading, .. } in
            survey.iter().chain(choices).flat_map(|line| &line.cells)
        {
            if matches!(heading.key.as_str(), "label" | "hint")
                && let Some(language) = &heading.language
                && !found.contains(language)
            {
                found.push(language.clone());
            }
        }

        let named_default =
            default.and_then(|name| found.iter().find(|language| is_called(language, name)));
        let has_untranslated_labels = survey.iter().any(|line| line.peek("label").is_some());
        self.language = match named_default {
            Some(language) => Some(language.clone()),
            None if has_untranslated_labels => None,
            None => found.first().cloned(),
        };

        // The draft lists its own language first, and needs a name for it if there are others.
        let mut languages = found;
        languages.retain(|other| Some(other) != self.language.as_ref());
        if let Some(own) = self.language.as_deref().or(default) {
            languages.insert(0, own.into());
        } else if !languages.is_empty() {
            languages.insert(0, "default".into());
        }
        self.form.languages = languages;
    }
}

/// `es` and `Español` both name `Español (es)`.
fn is_called(language: &str, name: &str) -> bool {
    let language = language.to_lowercase();
    let name = name.to_lowercase();
    language == name || language.split(['(', ')']).any(|part| part.trim() == name)
}
