//! Which functions exist and what arguments they take. Calls are checked as they are parsed, so
//! evaluation can index the arguments without checking again.

use std::ops::RangeInclusive;

use crate::field::Expression;

const MAX_ARGS: usize = 1000;

struct Signature {
    arg_count: RangeInclusive<usize>,
    gives_number: bool,
}

fn signature(name: &str) -> Option<Signature> {
    if let Some(arg_count) = numeric_arg_count(name) {
        return Some(Signature {
            arg_count,
            gives_number: true,
        });
    }
    let arg_count = other_arg_count(name)?;
    Some(Signature {
        arg_count,
        gives_number: false,
    })
}

/// For the functions that always return a number.
fn numeric_arg_count(name: &str) -> Option<RangeInclusive<usize>> {
    let count = match name {
        "pi" | "random" | "last" => 0..=0,
        "number" | "int" | "floor" | "ceiling" | "abs" | "sqrt" => 1..=1,
        "exp" | "exp10" | "log" | "log10" => 1..=1,
        "sin" | "cos" | "tan" | "asin" | "acos" | "atan" => 1..=1,
        "position" | "sum" | "count" | "count-non-empty" | "count-selected" => 1..=1,
        "string-length" | "decimal-date-time" | "decimal-time" => 1..=1,
        "area" | "enclosed-area" => 1..=1,
        "round" => 1..=2,
        "min" | "max" | "distance" => 1..=MAX_ARGS,
        "pow" | "atan2" => 2..=2,
        _ => return None,
    };
    Some(count)
}

fn other_arg_count(name: &str) -> Option<RangeInclusive<usize>> {
    let count = match name {
        "true" | "false" | "today" | "now" | "version" | "instance-id" => 0..=0,
        "base64-decode" | "intersects" | "property" | "last-saved" => 1..=1,
        "is-selected" | "extract-signed" | "geofence" => 2..=2,
        "digest" => 2..=3,
        "uuid" => 0..=1,
        "not" | "boolean" | "boolean-from-string" => 1..=1,
        "string" | "normalize-space" | "upper-case" | "lower-case" => 1..=1,
        "date" | "date-time" | "once" | "jr:itext" => 1..=1,
        "randomize" => 1..=2,
        "concat" => 0..=MAX_ARGS,
        "join" | "depend" => 1..=MAX_ARGS,
        "selected" | "selected-at" | "jr:choice-name" => 2..=2,
        "contains" | "starts-with" | "ends-with" | "regex" => 2..=2,
        "substring-before" | "substring-after" => 2..=2,
        "format-date" | "format-date-time" => 2..=2,
        "substr" | "substring" => 2..=3,
        "coalesce" | "checklist" | "weighted-checklist" => 2..=MAX_ARGS,
        "if" | "translate" => 3..=3,
        "indexed-repeat" => 3..=17,
        "pulldata" => 4..=4,
        _ => return None,
    };
    Some(count)
}

pub fn gives_number(name: &str) -> bool {
    let is_arithmetic = ["+", "-", "*", "div", "mod"].contains(&name);
    is_arithmetic || signature(name).is_some_and(|signature| signature.gives_number)
}

pub fn gives_boolean(name: &str) -> bool {
    const NAMES: &str = "or and = != < <= > >= not true false boolean boolean-from-string selected is-selected contains \
    starts-with ends-with regex checklist weighted-checklist geofence intersects";
    NAMES.split(' ').any(|known| known == name)
}

pub fn check_call(name: &str, args: &[Expression]) -> Result<(), String> {
    let Some(signature) = signature(name) else {
        return Err(format!("calls {name}(), which is not a known function"));
    };

    let given = args.len();
    if !signature.arg_count.contains(&given) {
        let (min, max) = signature.arg_count.into_inner();
        let takes = if min == max {
            min.to_string()
        } else {
            format!("{min} to {max}")
        };
        return Err(format!(
            "gives {name}() {given} arguments, and it takes {takes}"
        ));
    }

    let message = match name {
        "pulldata" if !matches!(args[0], Expression::Text { .. }) => {
            "must name pulldata()'s dataset in quotes"
        }
        "digest" if !is_usable_digest(args) => {
            "must give digest() MD5, SHA-1, SHA-256, SHA-384 or SHA-512, and then base64 or hex"
        }
        "base64-decode" if matches!(&args[0], Expression::Text { value } if super::encodings::decodes_to_nul(value)) => {
            "decodes a NUL character, which cannot be stored"
        }
        "jr:choice-name" if !is_field(&args[1]) => {
            "must give jr:choice-name() a field, as '${name}'"
        }
        "indexed-repeat" if !is_field_and_row_pairs(args) => {
            "must give indexed-repeat() a field, and then pairs of a group and a row number"
        }
        _ => return Ok(()),
    };
    Err(message.into())
}

/// An argument that is calculated is not known yet, and passes.
fn is_usable_digest(args: &[Expression]) -> bool {
    let literal = |n: usize| match args.get(n) {
        Some(Expression::Text { value }) => Some(value.as_str()),
        _ => None,
    };
    super::encodings::digest("", literal(1).unwrap_or("MD5"), literal(2)).is_some()
}

fn is_field(arg: &Expression) -> bool {
    matches!(arg, Expression::Field { .. })
}

fn is_field_and_row_pairs(args: &[Expression]) -> bool {
    let pairs = &args[1..];
    let mut groups = pairs.iter().step_by(2);
    is_field(&args[0]) && pairs.len().is_multiple_of(2) && groups.all(is_field)
}
