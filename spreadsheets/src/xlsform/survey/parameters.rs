//! The `parameters` column.

use domain::field::Class;
use serde_json::{Map, Number, Value};

use super::display::put;
use super::{Line, Survey};

impl Survey<'_> {
    pub(super) fn read_parameters(
        &mut self,
        line: &Line,
        name: &str,
        class: Class,
        config: &mut Map<String, Value>,
    ) {
        put(config, "parameters", line.get("parameters"));
        let is_range = config.contains_key("range");
        let has_choices = matches!(class, Class::List | Class::Multi | Class::Dataset);

        for (parameter, text) in line.parameters() {
            let number = text.parse::<Number>().ok().map(Value::from);
            let (key, value) = match parameter.as_str() {
                "start" if is_range => ("min", number),
                "end" if is_range => ("max", number),
                "step" if is_range => ("step", number),
                "max-pixels" if class == Class::Photo => ("max_pixels", number),
                "capture-accuracy" if class == Class::Gps => ("capture_accuracy", number),
                "warning-accuracy" if class == Class::Gps => ("warning_accuracy", number),
                "rows" if class == Class::String => ("rows", number),
                "randomize" if has_choices => (
                    "shuffled",
                    text.to_lowercase().parse::<bool>().ok().map(Value::from),
                ),
                "seed" if has_choices => ("shuffle_seed", Some(text.as_str().into())),
                // They have named the dataset's columns.
                "value" | "label" if config.contains_key("dataset") => continue,
                _ => ("", None),
            };
            match value {
                Some(value) => put(config, key, value),
                None => self.import.warn(
                    name,
                    &format!("its parameter {parameter}={text} has no effect"),
                ),
            }
        }
        if is_range {
            order_range(config);
        }
    }
}

/// A range may run downwards.
fn order_range(config: &mut Map<String, Value>) {
    let start = config["min"].clone();
    let end = config["max"].clone();
    if start.as_f64() > end.as_f64() {
        put(config, "min", end);
        put(config, "max", start);
        put(config, "descending", true);
    }
    if let Some(step) = config["step"].as_f64().filter(|step| *step < 0.0) {
        put(config, "step", -step);
    }
}
