//! The operators and functions whose result depends only on their arguments.

mod encodings;
mod geometry;
mod signatures;

use std::collections::HashMap;
use std::f64::consts::PI;

pub use self::signatures::{check_call, gives_boolean, gives_number};
use super::scalar::Scalar::{self, *};

/// A comparison holds if it holds for any pair. Where one value is needed, it is the first.
pub fn operate(
    sign: &str,
    left: &[Scalar],
    right: &[Scalar],
    equals: fn(&Scalar, &Scalar) -> bool,
) -> Scalar {
    let compare = |holds: &dyn Fn(&Scalar, &Scalar) -> bool| {
        let holds_for_any = |a| or_empty(right).iter().any(|b| holds(a, b));
        Bool(or_empty(left).iter().any(holds_for_any))
    };
    let compute =
        |apply: fn(f64, f64) -> f64| Number(apply(first(left).number(), first(right).number()));
    match sign {
        "=" => compare(&equals),
        "!=" => compare(&|a, b| !equals(a, b)),
        "<" => compare(&|a, b| a.number() < b.number()),
        "<=" => compare(&|a, b| a.number() <= b.number()),
        ">" => compare(&|a, b| a.number() > b.number()),
        ">=" => compare(&|a, b| a.number() >= b.number()),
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
    let answered = || values().filter(|value| !value.is_blank());
    let points = || geometry::points(values());

    match name {
        "true" => Bool(true),
        "false" => Bool(false),
        "boolean" => Bool(arg(0).holds()),
        "not" => Bool(!arg(0).holds()),
        "boolean-from-string" => Bool(matches!(text(0).to_lowercase().as_str(), "true" | "1")),
        "depend" => arg(0).clone(),
        "coalesce" => answered().next().unwrap_or(arg(args.len() - 1)).clone(),
        "selected" | "is-selected" => Bool(is_selected(arg(0), &text(1))),
        "contains" => Bool(text(0).contains(&text(1))),
        "starts-with" => Bool(text(0).starts_with(&text(1))),
        "ends-with" => Bool(text(0).ends_with(&text(1))),
        "checklist" => {
            let answers = args.iter().skip(2).flatten();
            let checked = answers.filter(|answer| is_checked(answer)).count();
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
        "distance" => Number(points().map_or(f64::NAN, |points| geometry::distance(&points))),
        "area" | "enclosed-area" => {
            Number(points().map_or(f64::NAN, |points| geometry::area(&points)))
        }
        "intersects" => Bool(points().is_some_and(|points| geometry::crosses_itself(&points))),
        "geofence" => {
            let point = geometry::points(&args[0]).and_then(|points| points.first().copied());
            let shape = geometry::points(&args[1]).unwrap_or_default();
            Bool(point.is_some_and(|point| geometry::is_inside(point, &shape)))
        }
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
    let choice = choice.trim();
    match answer {
        Choices(choices) => choices.iter().any(|chosen| chosen == choice),
        _ => format!(" {} ", answer.text()).contains(&format!(" {choice} ")),
    }
}

/// A number counts if it is above zero, and anything else if it is answered.
fn is_checked(answer: &Scalar) -> bool {
    let number = answer.number();
    if number.is_nan() {
        answer.holds()
    } else {
        number > 0.0
    }
}

/// A negative bound means no bound.
fn is_within(score: f64, min: f64, max: f64) -> bool {
    (min < 0.0 || score >= min) && (max < 0.0 || score <= max)
}

/// The arguments alternate between answers and their weights.
fn checked_weight(args: &[Vec<Scalar>]) -> f64 {
    args.chunks_exact(2)
        .flat_map(|pair| pair[0].iter().zip(&pair[1]))
        .filter(|(answer, _)| is_checked(answer))
        .map(|(_, weight)| weight.number())
        .sum()
}

fn number_function(name: &str, value: &Scalar, second: Option<f64>) -> f64 {
    let x = value.number();
    let y = second.unwrap_or(0.0);
    match name {
        "count-selected" => value.choices().len() as f64,
        "string-length" => value.text().chars().count() as f64,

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
    if number.is_infinite() {
        return number;
    }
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
            let index = whole(second);
            if index < 0.0 {
                return None;
            }
            value.choices().into_iter().nth(index as usize)?
        }
        // ODK's function: a start and an end, from 0. A negative one counts from the end.
        "substr" => {
            let length = text.chars().count() as f64;
            let from_start = |index: f64| if index < 0.0 { index + length } else { index };
            let start = from_start(whole(second));
            let end = from_start(third.map_or(f64::INFINITY, whole));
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
        "digest" => encodings::digest(&text, &second.text(), third.map(Scalar::text).as_deref())?,
        "base64-decode" => encodings::base64_decode(&text)?,
        "extract-signed" => encodings::extract_signed(&text, &second.text())?,
        // Only a device knows these.
        "uuid" | "property" | "last-saved" => return None,
        _ => text,
    };
    Some(result)
}

/// An index as Collect takes it: without its fraction, and 0 if it is no number.
fn whole(index: &Scalar) -> f64 {
    let index = index.number();
    if index.is_nan() { 0.0 } else { index.trunc() }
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
