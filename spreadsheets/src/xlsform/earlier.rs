//! The names that a form's earlier versions gave to its questions.
//!
//! Questions that share a name in a workbook get different ones here. Each must get the same one in every version, or a
//! column would hold one question's answers and then another's.

use std::collections::HashMap;

use domain::field::{Field, Form, XlsForm};

#[derive(Debug, Default)]
pub struct EarlierNames {
    /// By the workbook's own path, such as `/mother/name`.
    by_path: HashMap<String, String>,
}

impl EarlierNames {
    pub fn of(form: &Form) -> Self {
        let mut names = Self::default();
        for version in &form.versions {
            let Some(xlsform) = &version.xlsform else {
                continue;
            };
            for page in &version.pages {
                names.add(xlsform, "", &page.fields);
            }
        }
        names
    }

    fn add(&mut self, xlsform: &XlsForm, repeat_path: &str, fields: &[Field]) {
        for field in fields {
            let keys = field
                .config
                .get("sections")
                .and_then(|keys| keys.as_array());
            let mut path = repeat_path.to_owned();
            for key in keys.into_iter().flatten().filter_map(|key| key.as_str()) {
                let section = xlsform.sections.get(key);
                path += &format!("/{}", section.map_or(key, |section| &section.name));
            }
            let own_name = field
                .config
                .get("xlsform_name")
                .and_then(|name| name.as_str());
            path += &format!("/{}", own_name.unwrap_or(&field.name));

            self.add(xlsform, &path, &field.fields);
            self.by_path.insert(path, field.name.clone());
        }
    }

    pub fn at(&self, path: &str) -> Option<&str> {
        self.by_path.get(path).map(String::as_str)
    }

    pub fn has(&self, name: &str) -> bool {
        self.by_path.values().any(|earlier| earlier == name)
    }
}
