//! An XForm's `itext`: every label, hint and message, in each language.

use serde_json::{Map, Value};

use super::xml::Element;
use super::xpath::Printer;

/// Each key of `config.media`, with where ODK looks for its file.
const MEDIA: [(&str, &str); 4] = [
    ("image", "images"),
    ("big-image", "images"),
    ("audio", "audio"),
    ("video", "video"),
];

pub struct Texts {
    /// The form's own language is first.
    translations: Vec<(String, Vec<Element>)>,
}

impl Texts {
    pub fn new(languages: &[String]) -> Self {
        let mut translations: Vec<_> = languages
            .iter()
            .map(|language| (language.clone(), vec![]))
            .collect();
        if translations.is_empty() {
            translations.push(("default".into(), vec![]));
        }
        Self { translations }
    }

    /// Returns the expression that gives the text.
    pub fn add(&mut self, id: &str, values_in: impl Fn(&str) -> Vec<Element>) -> String {
        for (language, texts) in &mut self.translations {
            texts.push(
                Element::new("text")
                    .with("id", id)
                    .children(values_in(language)),
            );
        }
        format!("jr:itext('{id}')")
    }

    /// One text of a field or a section, which `key` names in its translations. A label has its media too, and a hint its guidance.
    pub fn add_translated(
        &mut self,
        printer: &Printer,
        config: &Map<String, Value>,
        key: &str,
        own: &str,
    ) -> String {
        let id = format!("{}:{key}", super::absolute(printer.path));
        self.add(&id, |language| {
            let translated = config
                .get("translations")
                .map_or(&Value::Null, |all| &all[language]);
            let mut values = vec![value(printer, translated[key].as_str().unwrap_or(own))];
            let guidance = translated["guidance"]
                .as_str()
                .or(config.get("guidance").and_then(Value::as_str));
            if key == "help"
                && let Some(guidance) = guidance
            {
                values.push(value(printer, guidance).with("form", "guidance"));
            }
            if key == "label" {
                values.extend(media(|kind| {
                    translated["media"][kind]
                        .as_str()
                        .or(config.get("media")?[kind].as_str())
                }));
            }
            values
        })
    }

    pub fn into_itext(self) -> Element {
        let mut itext = Element::new("itext");
        for (n, (language, texts)) in self.translations.into_iter().enumerate() {
            let default = if n == 0 { Some("true()") } else { None };
            itext = itext.child(
                Element::new("translation")
                    .with("lang", language)
                    .with_any("default", default)
                    .children(texts),
            );
        }
        itext
    }
}

/// A text, with an `output` for each `${name}` in it.
pub fn value(printer: &Printer, text: &str) -> Element {
    let mut parts = text.split("${");
    let mut value = Element::new("value").text(parts.next().unwrap_or_default());
    for part in parts {
        let reference = part
            .split_once('}')
            .and_then(|(name, rest)| Some((printer.named(name.trim())?, rest)));
        value = match reference {
            Some((path, rest)) => value
                .child(Element::new("output").with("value", path))
                .text(rest),
            None => value.text("${").text(part),
        };
    }
    value
}

pub fn media<'a>(file_of: impl Fn(&str) -> Option<&'a str>) -> Vec<Element> {
    let mut values = Vec::new();
    for (kind, folder) in MEDIA {
        if let Some(file) = file_of(kind).filter(|file| !file.is_empty()) {
            values.push(
                Element::new("value")
                    .with("form", kind)
                    .text(&format!("jr://{folder}/{file}")),
            );
        }
    }
    values
}
