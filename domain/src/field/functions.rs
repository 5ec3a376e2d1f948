//! The functions of expressions: what each takes, and those that need nothing but their arguments.

use std::f64::consts::PI;

use chrono::NaiveDateTime;

use super::Expression;
use super::scalar::Scalar::{self, *};

const MANY: usize = 1000;
const EARTH_RADIUS_METRES: f64 = 6_378_100.0;

/// The fewest and most arguments, whether the result is a number, and the names.
const SIGNATURES: [(usize, usize, bool, &str); 18] = [
    (0, 0, false, "true false today now"),
    (0, 0, true, "pi random"),
    (0, 1, false, "uuid"),
    (
        1,
        1,
        false,
        "not boolean boolean-from-string string normalize-space upper-case lower-case date date-time once jr:itext",
    ),
    (
        1,
        1,
        true,
        "number int floor ceiling abs sqrt exp exp10 log log10 sin cos tan asin acos atan position",
    ),
    (
        1,
        1,
        true,
        "sum count count-non-empty count-selected string-length decimal-date-time decimal-time area",
    ),
    (1, 2, true, "round"),
    (1, MANY, true, "min max distance"),
    (1, MANY, false, "concat join"),
    (2, 2, true, "pow atan2"),
    (
        2,
        2,
        false,
        "selected selected-at contains starts-with ends-with substring-before substring-after regex",
    ),
    (2, 2, false, "format-date format-date-time jr:choice-name"),
    (2, 3, false, "substr substring"),
    (2, MANY, false, "coalesce checklist weighted-checklist"),
    (3, 3, false, "if translate"),
    (3, 17, false, "indexed-repeat"),
    (4, 4, false, "pulldata"),
    (1, 2, false, "randomize"),
];

fn signature(name: &str) -> Option<(usize, usize, bool, &'static str)> {
    SIGNATURES
        .into_iter()
        .find(|(.., names)| names.split(' ').any(|known| known == name))
}

pub fn gives_number(name: &str) -> bool {
    ["+", "-", "*", "div", "mod"].contains(&name)
        || signature(name).is_some_and(|signature| signature.2)
}

pub fn check_call(name: &str, args: &[Expression]) -> Result<(), String> {
    let (fewest, most, ..) =
        signature(name).ok_or_else(|| format!("calls {name}(), which is not a known function"))?;
    let is_field = |arg: &Expression| matches!(arg, Expression::Field { .. });
    match name {
        _ if !(fewest..=most).contains(&args.len()) => {
            let takes = if fewest == most {
                fewest.to_string()
            } else {
                format!("{fewest} to {most}")
            };
            Err(format!(
                "gives {name}() {} arguments, and it takes {takes}",
                args.len()
            ))
        }
        "pulldata" if !matches!(args[0], Expression::Text { .. }) => {
            Err("must name pulldata()'s dataset in quotes".into())
        }
        "jr:choice-name" if !is_field(&args[1]) => {
            Err("must give jr:choice-name() a field, as '${name}'".into())
        }
        "indexed-repeat"
            if args.len().is_multiple_of(2)
                || !is_field(&args[0])
                || !args[1..].iter().step_by(2).all(is_field) =>
        {
            Err(
                "must give indexed-repeat() a field, and then pairs of a group and a row number"
                    .into(),
            )
        }
        _ => Ok(()),
    }
}

/// A comparison holds if it holds for any pair. Where one value is needed, it is the first.
pub fn operate(sign: &str, left: &[Scalar], right: &[Scalar]) -> Scalar {
    let compare = |holds: fn(&Scalar, &Scalar) -> bool| {
        Bool(
            or_empty(left)
                .iter()
                .any(|a| or_empty(right).iter().any(|b| holds(a, b))),
        )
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
    let from = |n| args.iter().skip(n).flatten();
    let within = |count: f64| {
        let low = arg(0).number();
        let high = arg(1).number();
        Bool((low < 0.0 || count >= low) && (high < 0.0 || count <= high))
    };
    match name {
        "true" | "false" => Bool(name == "true"),
        "boolean" | "not" => Bool(arg(0).holds() == (name == "boolean")),
        "boolean-from-string" => Bool(["true", "1"].contains(&&*text(0))),
        "coalesce" => from(0)
            .find(|value| !value.text().is_empty())
            .cloned()
            .unwrap_or(Scalar::EMPTY),
        "selected" => Bool(
            arg(0).choices().contains(&text(1).trim().into())
                || (arg(0).holds() && text(0) == text(1)),
        ),
        "contains" => Bool(text(0).contains(&text(1))),
        "starts-with" => Bool(text(0).starts_with(&text(1))),
        "ends-with" => Bool(text(0).ends_with(&text(1))),
        "checklist" => within(from(2).filter(|value| value.number() > 0.0).count() as f64),
        "weighted-checklist" => {
            let pairs = args[2..]
                .chunks_exact(2)
                .flat_map(|pair| pair[0].iter().zip(&pair[1]));
            within(
                pairs
                    .filter(|(value, _)| value.number() > 0.0)
                    .map(|(_, weight)| weight.number())
                    .sum(),
            )
        }
        "concat" => Text(from(0).map(Scalar::text).collect()),
        "join" => Text(from(1).map(Scalar::text).collect::<Vec<_>>().join(&text(0))),
        "count" => Number(from(0).count() as f64),
        "count-non-empty" => {
            Number(from(0).filter(|value| !value.text().is_empty()).count() as f64)
        }
        "sum" => Number(
            from(0)
                .map(Scalar::number)
                .filter(|number| !number.is_nan())
                .sum(),
        ),
        "min" => Number(from(0).map(Scalar::number).fold(f64::NAN, f64::min)),
        "max" => Number(from(0).map(Scalar::number).fold(f64::NAN, f64::max)),
        "distance" | "area" => {
            Number(measure(name == "area", from(0).map(Scalar::text)).unwrap_or(f64::NAN))
        }
        _ if gives_number(name) => Number(of_numbers(
            name,
            arg(0),
            args.get(1).map(|arg| first(arg).number()),
        )),
        _ => Text(of_texts(name, [arg(0), arg(1), arg(2)], args.len()).unwrap_or_default()),
    }
}

fn of_numbers(name: &str, value: &Scalar, second: Option<f64>) -> f64 {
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
        // Shifted as text, since 1.005 × 100 is a little under 100.5. A half goes up.
        "round" => {
            let shift = |x: f64, places: i32| format!("{x}e{places}").parse().unwrap_or(f64::NAN);
            let places = y.clamp(-300.0, 300.0) as i32;
            shift((shift(x, places) + 0.5).floor(), -places)
        }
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

fn of_texts(name: &str, [a, b, c]: [&Scalar; 3], given: usize) -> Option<String> {
    let text = a.text();
    let slice = |from: f64, to: f64| {
        (0..)
            .zip(text.chars())
            .filter(|(n, _)| (from..to).contains(&(*n).into()))
            .map(|it: (u32, _)| it.1)
            .collect()
    };
    let last = if given > 2 { c.number() } else { f64::INFINITY };
    Some(match name {
        "selected-at" => a
            .choices()
            .into_iter()
            .nth(Some(b.number()).filter(|n| *n >= 0.0)? as usize)?,
        "substr" => {
            let from_start = |n: f64| {
                if n < 0.0 {
                    n + text.chars().count() as f64
                } else {
                    n
                }
            };
            slice(from_start(b.number()), from_start(last))
        }
        "substring" => slice(
            b.number().round() - 1.0,
            b.number().round() - 1.0 + last.round(),
        ),
        "substring-before" => text.split_once(&b.text())?.0.into(),
        "substring-after" => text.split_once(&b.text())?.1.into(),
        "translate" => {
            let from = b.text();
            let to = c.text();
            let mut map = std::collections::HashMap::new();
            from.chars()
                .zip(to.chars().map(Some).chain(std::iter::repeat(None)))
                .for_each(|(from, to)| _ = map.entry(from).or_insert(to));
            text.chars()
                .filter_map(|c| map.get(&c).copied().unwrap_or(Some(c)))
                .collect()
        }
        "normalize-space" => text.split_whitespace().collect::<Vec<_>>().join(" "),
        "upper-case" => text.to_uppercase(),
        "lower-case" => text.to_lowercase(),
        "date" => a.clock()?.date().to_string(),
        "date-time" => a.clock()?.format("%FT%T%.f").to_string(),
        "format-date" | "format-date-time" => format_clock(a.clock()?, &b.text()),
        "uuid" => return None,
        _ => text,
    })
}

fn format_clock(clock: NaiveDateTime, pattern: &str) -> String {
    let mut text = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        let code = match (c, (c == '%').then(|| chars.next()).flatten()) {
            (_, Some(code @ ('Y' | 'y' | 'm' | 'b' | 'd' | 'a' | 'H' | 'M' | 'S'))) => {
                format!("%{code}")
            }
            (_, Some('n')) => "%-m".into(),
            (_, Some('e')) => "%-d".into(),
            (_, Some('h')) => "%-H".into(),
            (_, Some('3')) => "%3f".into(),
            (_, Some('W')) => "%-V".into(),
            (c, other) => {
                text.push(other.unwrap_or(c));
                continue;
            }
        };
        text += &clock.format(&code).to_string();
    }
    text
}

/// The length of a trace in metres, or the area within it in square metres. Points are `latitude longitude`, parted by `;`.
fn measure(is_area: bool, texts: impl Iterator<Item = String>) -> Option<f64> {
    let point = |text: &str| {
        let mut parts = text
            .split_whitespace()
            .map(|part| part.parse().ok().map(f64::to_radians));
        Some((parts.next()??, parts.next()??))
    };
    let text = texts.collect::<Vec<_>>().join(";");
    let points: Vec<(f64, f64)> = text
        .split(';')
        .filter(|it| !it.trim().is_empty())
        .map(point)
        .collect::<Option<_>>()?;
    let edges = points.iter().zip(points.iter().cycle().skip(1));
    if is_area {
        let twice: f64 = edges
            .map(|(a, b)| (b.1 - a.1) * (a.0.sin() + b.0.sin()))
            .sum();
        return Some(twice.abs() / 2.0 * EARTH_RADIUS_METRES.powi(2));
    }
    let half = |angle: f64| (angle / 2.0).sin().powi(2);
    let arcs = edges.map(|(a, b)| {
        2.0 * (half(b.0 - a.0) + a.0.cos() * b.0.cos() * half(b.1 - a.1))
            .sqrt()
            .asin()
    });
    Some(arcs.take(points.len().saturating_sub(1)).sum::<f64>() * EARTH_RADIUS_METRES)
}
