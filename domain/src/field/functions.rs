//! The operators and functions whose result depends only on their arguments.

mod geometry;
mod signatures;

use std::collections::HashMap;
use std::f64::consts::PI;

use chrono::NaiveDateTime;

pub use self::signatures::{check_call, gives_number};
use super::scalar::Scalar::{self, *};

/// A comparison holds if it holds for any pair. Where one value is needed, it is the first.
pub fn operate(sign: &str, left: &[Scalar], right: &[Scalar]) -> Scalar {
    let compare = |holds: fn(&Scalar, &Scalar) -> bool| {
        let holds_for_any = |a| or_empty(right).iter().any(|b| holds(a, b));
        Bool(or_empty(left).iter().any(holds_for_any))
    };
    let compute =
        |apply: fn(f64, f64) -> f64| Number(apply(first(left).number(), first(right).number()));
    match sign {
        "=" => compare(Scalar::equals),
        "!=" => compare(|a, b| !a.equals(b)),
        "<" => compare(|a, b| a.number() < b.number()),
        "<=" => compare(|a, b| a.number() <= b.number()),
        ">" => compare(|a, b| a.number() > b.number()),
        ">=" => compare(|a, b| a.number() >= b.number()),
        "+" => compute(|a, b| a + b),
        "-" => compute(|a, b| a - b),
        "*" => compute(|a, b| a * b),
        "div" => compute(|a, b| a / b),
        _ => compute(|a, b| a % b),
    }
}

fn or_empty(values: &[Scalar]) -> &[Scalar] {
    static NO_ANSWER: [Scalar; 1] = [Scalar::EMPTY];
    if values.is_empty() {
        &NO_ANSWER
    } else {
        values
    }
}

pub fn first(values: &[Scalar]) -> &Scalar {
    &or_empty(values)[0]
}

/// Each argument is a list, since a field of a group has a value in each row.
pub fn apply(name: &str, args: &[Vec<Scalar>]) -> Scalar {
    let arg = |n: usize| first(args.get(n).map_or(&[], Vec::as_slice));
    let text = |n| arg(n).text();
    let values = || args.iter().flatten();
    let numbers = || values().map(Scalar::number);
    let answered = || values().filter(|value| !value.text().is_empty());

    match name {
        "true" => Bool(true),
        "false" => Bool(false),
        "boolean" => Bool(arg(0).holds()),
        "not" => Bool(!arg(0).holds()),
        "boolean-from-string" => Bool(matches!(text(0).as_str(), "true" | "1")),
        "coalesce" => answered().next().cloned().unwrap_or(Scalar::EMPTY),
        "selected" => Bool(is_selected(arg(0), &text(1))),
        "contains" => Bool(text(0).contains(&text(1))),
        "starts-with" => Bool(text(0).starts_with(&text(1))),
        "ends-with" => Bool(text(0).ends_with(&text(1))),
        "checklist" => {
            let answers = args.iter().skip(2).flatten();
            let checked = answers.filter(|answer| answer.number() > 0.0).count();
            Bool(is_within(checked as f64, arg(0).number(), arg(1).number()))
        }
        "weighted-checklist" => {
            let score = checked_weight(&args[2..]);
            Bool(is_within(score, arg(0).number(), arg(1).number()))
        }
        "concat" => Text(values().map(Scalar::text).collect()),
        "join" => {
            let parts: Vec<_> = args.iter().skip(1).flatten().map(Scalar::text).collect();
            Text(parts.join(&text(0)))
        }
        "count" => Number(values().count() as f64),
        "count-non-empty" => Number(answered().count() as f64),
        "sum" => Number(numbers().filter(|number| !number.is_nan()).sum()),
        "min" => Number(numbers().fold(f64::NAN, f64::min)),
        "max" => Number(numbers().fold(f64::NAN, f64::max)),
        "distance" => Number(geometry::distance(values()).unwrap_or(f64::NAN)),
        "area" => Number(geometry::area(values()).unwrap_or(f64::NAN)),
        _ if gives_number(name) => {
            let second = args.get(1).map(|arg| first(arg).number());
            Number(number_function(name, arg(0), second))
        }
        _ => {
            let third = args.get(2).map(|arg| first(arg));
            let result = text_function(name, arg(0), arg(1), third);
            Text(result.unwrap_or_default())
        }
    }
}

fn is_selected(answer: &Scalar, choice: &str) -> bool {
    let is_among_choices = answer.choices().contains(&choice.trim().into());
    // The key of a single choice may contain spaces.
    let is_whole_answer = answer.holds() && answer.text() == choice;
    is_among_choices || is_whole_answer
}

/// A negative bound means no bound.
fn is_within(score: f64, min: f64, max: f64) -> bool {
    (min < 0.0 || score >= min) && (max < 0.0 || score <= max)
}

/// The arguments alternate between answers and their weights.
fn checked_weight(args: &[Vec<Scalar>]) -> f64 {
    args.chunks_exact(2)
        .flat_map(|pair| pair[0].iter().zip(&pair[1]))
        .filter(|(answer, _)| answer.number() > 0.0)
        .map(|(_, weight)| weight.number())
        .sum()
}

fn number_function(name: &str, value: &Scalar, second: Option<f64>) -> f64 {
    let x = value.number();
    let y = second.unwrap_or(0.0);
    match name {
        "count-selected" => value.choices().len() as f64,
        "string-length" => value.text().chars().count() as f64,
        "decimal-time" => value.time_of_day(),
        "pi" => PI,
        "random" => f64::NAN,
        "int" => x.trunc(),
        "floor" => x.floor(),
        "ceiling" => x.ceil(),
        "round" => round(x, y),
        "abs" => x.abs(),
        "sqrt" => x.sqrt(),
        "pow" => x.powf(y),
        "exp" => x.exp(),
        "exp10" => 10f64.powf(x),
        "log" => x.ln(),
        "log10" => x.log10(),
        "sin" => x.sin(),
        "cos" => x.cos(),
        "tan" => x.tan(),
        "asin" => x.asin(),
        "acos" => x.acos(),
        "atan" => x.atan(),
        "atan2" => x.atan2(y),
        _ => x,
    }
}

/// Rounds half up. It moves the decimal point in text, since 1.005 × 100 is a little under 100.5.
fn round(number: f64, places: f64) -> f64 {
    let shift = |x: f64, places: i32| format!("{x}e{places}").parse().unwrap_or(f64::NAN);
    let places = places.clamp(-300.0, 300.0) as i32;
    let rounded = (shift(number, places) + 0.5).floor();
    shift(rounded, -places)
}

fn text_function(
    name: &str,
    value: &Scalar,
    second: &Scalar,
    third: Option<&Scalar>,
) -> Option<String> {
    let text = value.text();
    let result = match name {
        "selected-at" => {
            let index = second.number();
            if index.is_nan() || index < 0.0 {
                return None;
            }
            value.choices().into_iter().nth(index as usize)?
        }
        // ODK's function: a start and an end, from 0. A negative one counts from the end.
        "substr" => {
            let length = text.chars().count() as f64;
            let from_start = |index: f64| if index < 0.0 { index + length } else { index };
            let start = from_start(second.number());
            let end = from_start(third.map_or(f64::INFINITY, Scalar::number));
            slice(&text, start, end)
        }
        // XPath's function: a start, from 1, and a length.
        "substring" => {
            let start = second.number().round() - 1.0;
            let length = third.map_or(f64::INFINITY, Scalar::number).round();
            slice(&text, start, start + length)
        }
        "substring-before" => text.split_once(&second.text())?.0.into(),
        "substring-after" => text.split_once(&second.text())?.1.into(),
        "translate" => translate(&text, &second.text(), &third?.text()),
        "normalize-space" => text.split_whitespace().collect::<Vec<_>>().join(" "),
        "upper-case" => text.to_uppercase(),
        "lower-case" => text.to_lowercase(),
        "date" => value.clock()?.date().to_string(),
        "date-time" => value.clock()?.format("%FT%T%.f").to_string(),
        "format-date" | "format-date-time" => format_clock(value.clock()?, &second.text()),
        "uuid" => return None,
        _ => text,
    };
    Some(result)
}

/// The bounds stay floats, so that NaN selects nothing and infinity selects the rest.
fn slice(text: &str, start: f64, end: f64) -> String {
    text.chars()
        .enumerate()
        .filter(|(index, _)| (start..end).contains(&(*index as f64)))
        .map(|(_, c)| c)
        .collect()
}

/// Replaces each character of `from` with the one at its position in `to`, or removes it if `to`
/// is shorter.
fn translate(text: &str, from: &str, to: &str) -> String {
    let mut replacements = HashMap::new();
    let mut to = to.chars();
    for original in from.chars() {
        let replacement = to.next();
        replacements.entry(original).or_insert(replacement);
    }

    let replace = |c| match replacements.get(&c) {
        Some(replacement) => *replacement,
        None => Some(c),
    };
    text.chars().filter_map(replace).collect()
}

/// Formats with ODK's `%` codes, some of which differ from chrono's.
fn format_clock(clock: NaiveDateTime, pattern: &str) -> String {
    let mut text = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        if c != '%' {
            text.push(c);
            continue;
        }

        let code = chars.next().unwrap_or('%');
        let chrono_code = match code {
            'Y' | 'y' | 'm' | 'b' | 'd' | 'a' | 'H' | 'M' | 'S' => format!("%{code}"),
            'n' => "%-m".into(),
            'e' => "%-d".into(),
            'h' => "%-H".into(),
            '3' => "%3f".into(),
            'W' => "%-V".into(),
            _ => {
                text.push(code);
                continue;
            }
        };
        text += &clock.format(&chrono_code).to_string();
    }
    text
}
