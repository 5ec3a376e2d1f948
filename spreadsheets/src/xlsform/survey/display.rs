//! How a question is shown: its messages, appearance, translations and media.

use serde_json::{Map, Value, json};

use super::{Line, Survey};

/// Each column that can be translated, with its key in `config.translations`.
const TRANSLATED: [(&str, &str); 5] = [
    ("label", "label"),
    ("hint", "help"),
    ("guidance_hint", "guidance"),
    ("constraint_message", "constraint_message"),
    ("required_message", "required_message"),
];
pub const MEDIA: [&str; 4] = ["image", "big-image", "audio", "video"];
/// Those that the field app follows. `columns-N` is among them.
const APPEARANCES: &str = "field-list multiline numbers masked thousands-sep signature new new-front month-year year no-calendar \
    minimal autocomplete search likert columns columns-pack compact horizontal horizontal-compact no-buttons rating picker";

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
        put(config, "section", self.section());
        for key in ["read_only", "personal"] {
            match line.says(key) {
                Some(true) => put(config, key, true),
                None if line.peek(key).is_some() => self.import.warn(
                    name,
                    &format!("its {key} must be yes or no, so it is not applied"),
                ),
                _ => {}
            }
        }
        if line.get("save_to").is_some() {
            self.import.warn(
                name,
                "entities are not created or updated, so its answer is saved only in the entry",
            );
        }
        self.read_look(line, name, &TRANSLATED, config);
    }

    /// What groups have as well as questions. `texts` are the columns to take translations of.
    pub(super) fn read_look(
        &mut self,
        line: &Line,
        name: &str,
        texts: &[(&str, &str)],
        config: &mut Map<String, Value>,
    ) {
        put(config, "appearance", line.get("appearance"));
        let words = line
            .peek("appearance")
            .unwrap_or_default()
            .split("search(")
            .next()
            .unwrap_or_default();
        let is_followed = |word: &&str| {
            word.starts_with("columns-") || APPEARANCES.split(' ').any(|known| known == *word)
        };
        let others: Vec<_> = words
            .split_whitespace()
            .filter(|word| !is_followed(word))
            .collect();
        if !others.is_empty() {
            let message = format!(
                "the field app does not follow the appearance {}; its XForm has it",
                others.join(" ")
            );
            self.import.warn_at(line.row, name, &message);
        }

        let mut translations = json!({});
        let mut media = Map::new();
        let mut files = Vec::new();
        for kind in MEDIA {
            let file = line.text(kind, self.import.language.as_deref());
            put(&mut media, kind, file);
            files.extend(file);
        }
        for language in self.import.other_languages() {
            for (column, key) in texts {
                if let Some(text) = line.translated(column, Some(language)) {
                    translations[language][key] = text.into();
                }
            }
            for kind in MEDIA {
                if let Some(file) = line.translated(kind, Some(language)) {
                    translations[language]["media"][kind] = file.into();
                    files.push(file);
                }
            }
        }
        self.import
            .media
            .extend(files.into_iter().map(String::from));
        put(config, "media", media);
        put(config, "translations", translations);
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

/// Leaves out a null and an empty object.
pub(super) fn put(config: &mut Map<String, Value>, key: &str, value: impl Into<Value>) {
    let value = value.into();
    if !value.is_null() && value != json!({}) {
        config.insert(key.into(), value);
    }
}
