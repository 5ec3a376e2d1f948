//! The `type` column: what each of its words and their aliases means here.

use domain::field::Class;
use serde_json::{Value, json};

pub enum Type<'a> {
    Begin {
        is_repeat: bool,
    },
    End {
        is_repeat: bool,
    },
    Select(Select<'a>),
    /// With its `config`, and why it is only partly supported.
    Plain(Class, Value, Option<&'static str>),
    /// A row of Kobo's rating or ranking, whose choices its group names.
    GroupsChoice,
    /// Names a file for expressions to read, and is no question.
    External,
}

pub struct Select<'a> {
    pub list: &'a str,
    pub is_multiple: bool,
    pub is_ranked: bool,
    pub is_from_file: bool,
    pub or_other: bool,
}

/// The longer of two that start alike comes first.
const SELECTS: [&str; 13] = [
    "select one from file",
    "select multiple from file",
    "add select one prompt using",
    "add select multiple prompt using",
    "select all that apply from",
    "select all that apply",
    "select multiple from",
    "select one external",
    "select one from",
    "select one",
    "select1",
    "select multiple",
    "rank",
];

pub fn read(text: &str) -> Option<Type<'_>> {
    if let Some(select) = SELECTS
        .into_iter()
        .find_map(|start| parse_select(text, start))
    {
        return Some(Type::Select(select));
    }
    let word = normalize(text);
    let plain = |class, config| Type::Plain(class, config, None);
    let metadata = |class| plain(class, json!({"metadata": word, "hidden": true}));
    Some(match &*word {
        "begingroup" | "beginrepeat" | "beginlgroup" | "beginloopedgroup" => Type::Begin {
            is_repeat: word != "begingroup",
        },
        "endgroup" | "endrepeat" | "endlgroup" | "endloopedgroup" => Type::End {
            is_repeat: word != "endgroup",
        },
        "beginscore" | "beginrank" => Type::Begin { is_repeat: false },
        "endscore" | "endrank" => Type::End { is_repeat: false },
        "scorerow" | "ranklevel" => Type::GroupsChoice,
        _ if is_over_choices(text) => Type::Begin { is_repeat: true },
        "endloop" | "endkobomatrix" => Type::End { is_repeat: true },
        "csv-external" | "xml-external" => Type::External,
        "text" | "string" => plain(Class::String, json!({})),
        _ if text.to_lowercase().starts_with("osm ") => return read("osm"),
        "barcode" => plain(Class::String, json!({"barcode": true})),
        "hidden" => plain(Class::String, json!({"hidden": true})),
        "integer" | "int" => plain(Class::Number, json!({"integer": true})),
        "percentage" => plain(
            Class::Number,
            json!({"integer": true, "min": 0, "max": 100}),
        ),
        "decimal" => plain(Class::Number, json!({})),
        "range" => plain(
            Class::Number,
            json!({"range": true, "min": 1, "max": 10, "step": 1}),
        ),
        "date" => plain(Class::Date, json!({})),
        "time" => plain(Class::Hour, json!({})),
        "datetime" => plain(Class::Datetime, json!({})),
        "note" => plain(Class::Note, json!({})),
        "calculate" => plain(Class::Calc, json!({"hidden": true})),
        "acknowledge" | "trigger" => {
            plain(Class::List, json!({"items": ["OK"], "acknowledge": true}))
        }
        "geopoint" | "gps" | "location" => plain(Class::Gps, json!({})),
        "image" | "photo" | "picture" => plain(Class::Photo, json!({})),
        "audio" | "video" => plain(Class::File, json!({"accept": format!("{word}/*")})),
        "file" => plain(Class::File, json!({})),
        "start" | "end" | "starttime" | "endtime" => metadata(Class::Datetime),
        "today" => plain(
            Class::Date,
            json!({"metadata": word, "hidden": true, "expression": "today()"}),
        ),
        "start-geopoint" | "background-geopoint" => metadata(Class::Gps),
        "deviceid" | "imei" | "simserial" | "simid" | "subscriberid" => metadata(Class::String),
        "phonenumber" | "username" | "email" => metadata(Class::String),
        "geotrace" | "geoshape" => plain(
            Class::String,
            json!({"geometry": word, "checks_geometry": true, "max_length": 200_000}),
        ),
        "audit" | "background-audio" | "osm" => Type::Plain(
            Class::File,
            json!({"metadata": word, "hidden": true}),
            Some("the field app does not record this type; a file from another client is kept"),
        ),
        _ => return None,
    })
}

/// The type as one word in lower case, without old XLSForm wording such as `add … prompt`.
fn normalize(text: &str) -> String {
    let lower_case = text.to_lowercase().replace('_', " ");
    let words = lower_case.split_whitespace().collect::<Vec<_>>().join(" ");

    let mut name = words.as_str();
    if let Some(rest) = name.strip_prefix("add ")
        && let Some(inner) = rest.strip_suffix(" prompt")
    {
        name = inner;
    }
    for prefix in ["q ", "get ", "uri:"] {
        name = name.strip_prefix(prefix).unwrap_or(name);
    }
    name.replace(' ', "")
}

/// Whether it begins questions that are asked once for each choice of a list.
pub fn is_over_choices(text: &str) -> bool {
    let words = text.to_lowercase().replace('_', " ");
    words.starts_with("begin loop over ") || words == "begin kobomatrix"
}

fn parse_select<'a>(text: &'a str, start: &str) -> Option<Select<'a>> {
    let mut rest = text;
    for word in start.split(' ') {
        let (found, after) = rest
            .trim_start_matches([' ', '_'])
            .split_at_checked(word.len())?;
        if !found.eq_ignore_ascii_case(word) {
            return None;
        }
        rest = after;
    }
    let rest = rest.strip_prefix(char::is_whitespace)?.trim();
    let without_other = [" or_other", " or other", " or specify other"]
        .into_iter()
        .find_map(|end| rest.strip_suffix(end));
    Some(Select {
        list: without_other.unwrap_or(rest).trim(),
        is_multiple: !start.contains("one") && start != "select1",
        is_ranked: start == "rank",
        is_from_file: start.ends_with("file") || domain::field::Dataset::stem(rest) != rest,
        or_other: without_other.is_some(),
    })
}
