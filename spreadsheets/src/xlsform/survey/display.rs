//! How a question is shown: its messages, appearance, range, translations and media.

use serde_json::{Map, Number, Value, json};

use super::{Line, Survey};

/// Each column that can be translated, with its key in `config.translations`.
const TRANSLATED: [(&str, &str); 5] = [
    ("label", "label"),
    ("hint", "help"),
    ("guidance_hint", "guidance"),
    ("constraint_message", "constraint_message"),
    ("required_message", "required_message"),
];
const MEDIA: [&str; 4] = ["image", "big-image", "audio", "video"];

impl Survey<'_> {
    pub(super) fn read_display(
        &mut self,
        line: &Line,
        name: &str,
        config: &mut Map<String, Value>,
    ) {
        let language = self.import.language.as_deref();
        put(config, "guidance", line.text("guidance_hint", language));
        for key in ["constraint_message", "required_message"] {
            put(config, key, line.text(key, language));
        }
        for key in ["appearance", "parameters", "trigger"] {
            put(config, key, line.get(key));
        }
        for key in ["read_only", "personal"] {
            if line.says(key) == Some(true) {
                put(config, key, true);
            }
        }
        read_range(line, config);
        put(config, "translations", self.translations(line));
        put(config, "section", self.section());

        let mut media = Map::new();
        for key in MEDIA {
            put(&mut media, key, line.text(key, language));
        }
        if !media.is_empty() {
            put(config, "media", media);
            let message =
                "pictures and sounds in labels are not served yet; only their file names are kept";
            self.import.warn(name, message);
        }
        if line.get("save_to").is_some() {
            let message =
                "entities are not supported yet, so its answer is saved only in the entry";
            self.import.warn(name, message);
        }
    }

    fn translations(&self, line: &Line) -> Value {
        let mut translations = json!({});
        for language in self.import.other_languages() {
            for (column, key) in TRANSLATED {
                if let Some(text) = line.translated(column, Some(language)) {
                    translations[language][key] = text.into();
                }
            }
        }
        translations
    }

    /// The label of the innermost group that is neither a repeat nor the page itself.
    fn section(&self) -> Option<&str> {
        let language = self.import.language.as_deref();
        let below_page = self.open.iter().skip(1);
        below_page
            .rev()
            .filter(|open| open.repeat.is_none())
            .find_map(|open| open.line.text("label", language))
    }
}

fn read_range(line: &Line, config: &mut Map<String, Value>) {
    for (parameter, key) in [("start", "min"), ("end", "max"), ("step", "step")] {
        let number = line
            .parameter(parameter)
            .and_then(|text| text.parse::<Number>().ok());
        put(config, key, number);
    }

    // A range may run downwards.
    if let Some(start) = config.get("min").cloned()
        && let Some(end) = config.get("max").cloned()
        && start.as_f64() > end.as_f64()
    {
        config.insert("min".into(), end);
        config.insert("max".into(), start);
        config.remove("step");
    }
}

/// Leaves out a null and an empty object.
pub(super) fn put(config: &mut Map<String, Value>, key: &str, value: impl Into<Value>) {
    let value = value.into();
    if !value.is_null() && value != json!({}) {
        config.insert(key.into(), value);
    }
}
