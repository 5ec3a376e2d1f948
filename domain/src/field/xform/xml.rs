//! Just enough XML to write an XForm. All text goes through here, so all of it is escaped.

use std::fmt;

#[derive(Clone)]
pub struct Element {
    name: String,
    attributes: String,
    content: String,
}

impl Element {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.into(),
            attributes: String::new(),
            content: String::new(),
        }
    }

    pub fn with(mut self, name: &str, value: impl AsRef<str>) -> Self {
        self.attributes += &format!(" {name}=\"{}\"", escape(value.as_ref()));
        self
    }

    pub fn with_any(self, name: &str, value: Option<impl AsRef<str>>) -> Self {
        match value {
            Some(value) => self.with(name, value),
            None => self,
        }
    }

    pub fn text(mut self, text: &str) -> Self {
        self.content += &escape(text);
        self
    }

    pub fn child(mut self, child: Self) -> Self {
        self.content += &child.to_string();
        self
    }

    pub fn children(self, children: impl IntoIterator<Item = Self>) -> Self {
        children.into_iter().fold(self, Self::child)
    }
}

impl fmt::Display for Element {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let Self {
            name,
            attributes,
            content,
        } = self;
        if content.is_empty() {
            write!(formatter, "<{name}{attributes}/>")
        } else {
            write!(formatter, "<{name}{attributes}>{content}</{name}>")
        }
    }
}

fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '&' | '<' | '>' | '"' | '\n' | '\r' | '\t' => {
                escaped += &format!("&#{};", u32::from(c))
            }
            // XML 1.0 has no way to write these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            c => escaped.push(c),
        }
    }
    escaped
}

/// An element's name, with `_` for each character that may not be in one.
pub fn name(text: &str) -> String {
    let is_allowed =
        |c: char| c.is_ascii_alphanumeric() || "_-.".contains(c) || (c >= 'À' && c.is_alphabetic());
    let name: String = text
        .chars()
        .map(|c| if is_allowed(c) { c } else { '_' })
        .collect();
    if name.starts_with(|c: char| c.is_alphabetic() || c == '_') {
        name
    } else {
        format!("_{name}")
    }
}
