//! A calculation as JavaScript, for the Santa Ana mobile client, which has no interpreter of expressions.
//!
//! The server never runs it. Only arithmetic, comparisons and the commonest functions are written this way. For any
//! other, that client shows no result, and the server still calculates one.

use std::sync::LazyLock;

use fancy_regex::Regex;
use serde_json::json;

use super::Expression::{self, *};
use super::{Class, Plan, Rule, Slot};

/// The conversions of `docs/form-logic.md`, and the functions that take more than one step. Each is included if it is used.
const HELPERS: [(&str, &str); 6] = [
    (
        "equal",
        r#"(a, b) => typeof a === "number" || typeof b === "number" ? Math.abs(number(a) - number(b)) < 1e-12 : text(a) === text(b)"#,
    ),
    (
        "round",
        r#"(x, places) => Number(Math.floor(Number(x.toFixed(20) + "e" + places) + 0.5 + 1e-9) + "e" + -places)"#,
    ),
    (
        "numbers",
        "(values) => values.map((value) => number(value)).filter((value) => !Number.isNaN(value))",
    ),
    (
        "number",
        r#"(value) => text(value) === "" ? NaN : Number(value)"#,
    ),
    (
        "blank",
        r#"(value) => Number.isNaN(value) || text(value) === """#,
    ),
    (
        "text",
        r#"(value) => Array.isArray(value) ? value.join(" ") : String(value ?? "")"#,
    ),
];

pub(super) struct Operation {
    /// The fields that it reads.
    pub vars: Vec<String>,
    /// A module whose default export takes those values by name, and returns text.
    pub module: String,
}

struct Writer<'a> {
    plan: &'a Plan,
    slot: &'a Slot,
    vars: Vec<String>,
}

impl Operation {
    pub fn of(plan: &Plan, slot: &Slot) -> Option<Self> {
        if slot.field.class != Class::Calc {
            return None;
        }
        let mut writer = Writer {
            plan,
            slot,
            vars: vec![],
        };
        let result = writer.value(slot.rules.get(&Rule::Expression)?)?;

        let mut body =
            format!("  const result = {result};\n  return blank(result) ? \"\" : text(result);\n");
        for (name, definition) in HELPERS {
            if body.contains(&format!("{name}(")) {
                body = format!("  const {name} = {definition};\n{body}");
            }
        }
        Some(Self {
            vars: writer.vars,
            module: format!("export default function (props) {{\n{body}}}\n"),
        })
    }
}

impl Writer<'_> {
    fn var(&mut self, name: &str) -> String {
        if !self.vars.iter().any(|var| var == name) {
            self.vars.push(name.into());
        }
        format!("props[{}]", json!(name))
    }

    fn value(&mut self, expression: &Expression) -> Option<String> {
        match expression {
            Number { value } => Some(value.to_string()),
            Text { value } => Some(json!(value).to_string()),
            Field { name } => {
                let slot = self.plan.slot(name)?;
                let is_in_reach = self.slot.groups.starts_with(&slot.groups);
                let is_plain = matches!(
                    slot.field.class,
                    Class::Number
                        | Class::String
                        | Class::List
                        | Class::Dataset
                        | Class::Multi
                        | Class::Boolean
                        | Class::Calc
                );
                (is_in_reach && is_plain && !slot.gives_date).then(|| self.var(name))
            }
            Call { name, args } if ["sum", "count", "min", "max"].contains(&name.as_str()) => {
                self.aggregate(name, args)
            }
            Call { name, args } => self.call(name, args),
            _ => None,
        }
    }

    fn call(&mut self, name: &str, args: &[Expression]) -> Option<String> {
        let values = args
            .iter()
            .map(|arg| self.value(arg))
            .collect::<Option<Vec<_>>>()?;
        let each = |conversion: &str| {
            values
                .iter()
                .map(|value| format!("{conversion}({value})"))
                .collect::<Vec<_>>()
        };
        let numbers = each("number");
        let texts = each("text");
        let code = match (name, &values[..]) {
            ("-", [_]) => format!("-{}", numbers[0]),
            ("+" | "-" | "*", _) | ("<" | "<=" | ">" | ">=", [_, _]) => {
                numbers.join(&format!(" {name} "))
            }
            ("div", _) => numbers.join(" / "),
            ("mod", _) => numbers.join(" % "),
            ("and", _) => each("Boolean").join(" && "),
            ("or", _) => each("Boolean").join(" || "),
            ("=" | "!=", [_, _]) => {
                let [a, b] = self.comparable(args, &values);
                let not = if name == "=" { "" } else { "!" };
                format!("{not}equal({a}, {b})")
            }
            ("not", [value]) => format!("!{value}"),
            ("true" | "false", []) => name.into(),
            ("if", [test, then, otherwise]) => format!("{test} ? {then} : {otherwise}"),
            ("coalesce", _) => format!("[{}].find((value) => !blank(value))", values.join(", ")),
            ("concat" | "string", [_, ..]) => texts.join(" + "),
            ("number", _) => numbers.concat(),
            ("round", _) => format!(
                "round({}, {})",
                numbers[0],
                numbers.get(1).map_or("0", String::as_str)
            ),
            ("int", _) => format!("Math.trunc({})", numbers[0]),
            ("ceiling", _) => format!("Math.ceil({})", numbers[0]),
            ("pi", _) => "Math.PI".into(),
            (
                "abs" | "floor" | "pow" | "sqrt" | "exp" | "log" | "log10" | "sin" | "cos" | "tan",
                _,
            ) => format!("Math.{name}({})", numbers.join(", ")),
            ("string-length", _) => format!("[...{}].length", texts[0]),
            ("upper-case", _) => format!("{}.toUpperCase()", texts[0]),
            ("lower-case", _) => format!("{}.toLowerCase()", texts[0]),
            ("contains", _) => format!("{}.includes({})", texts[0], texts[1]),
            ("selected", _) => format!(
                "(\" \" + {} + \" \").includes(\" \" + {} + \" \")",
                texts[0], texts[1]
            ),
            _ => return None,
        };
        Some(format!("({code})"))
    }

    /// A word that is compared with a yes-or-no answer becomes `true` or `false`.
    fn comparable(&self, args: &[Expression], values: &[String]) -> [String; 2] {
        let is_yes_or_no = |name| {
            self.plan
                .slot(name)
                .is_some_and(|slot| slot.field.class == Class::Boolean)
        };
        let has_yes_or_no = args
            .iter()
            .any(|arg| matches!(arg, Field { name } if is_yes_or_no(name)));
        [0, 1].map(|n| match &args[n] {
            Text { value } if has_yes_or_no && !value.is_empty() => {
                super::scalar::yes_or_no(value).unwrap_or(true).to_string()
            }
            _ => values[n].clone(),
        })
    }

    fn aggregate(&mut self, name: &str, args: &[Expression]) -> Option<String> {
        let lists = args
            .iter()
            .map(|arg| self.list(arg))
            .collect::<Option<Vec<_>>>()?;
        let all = format!("[].concat({})", lists.join(", "));
        Some(match name {
            "count" => format!("{all}.length"),
            "sum" => format!("numbers({all}).reduce((a, b) => a + b, 0)"),
            _ => format!(
                "numbers({all}).reduce((a, b) => Number.isNaN(a) ? b : Math.{name}(a, b), NaN)"
            ),
        })
    }

    /// The rows of a group beside the calculation, or one field of each of them, or else one value.
    fn list(&mut self, expression: &Expression) -> Option<String> {
        if let Field { name } = expression {
            let slot = self.plan.slot(name)?;
            if slot.field.class == Class::Group && slot.groups == self.slot.groups {
                return Some(format!("({} || [])", self.var(name)));
            }
            if let Some((group, outer)) = slot.groups.split_last()
                && outer == self.slot.groups
            {
                let rows = self.var(&self.plan.slots[*group].field.name);
                return Some(format!("({rows} || []).map((row) => row[{}])", json!(name)));
            }
        }
        Some(format!("[{}]", self.value(expression)?))
    }
}

/// What that client's own server does before it serves a module: an expression whose value has the export as `default`.
///
/// It removes the types that the system's template has: interfaces, and those of parameters, results and variables.
pub(super) fn as_script(module: &str) -> String {
    static TYPES: LazyLock<Vec<(Regex, &str)>> = LazyLock::new(|| {
        let patterns = [
            (
                r"(?m)^\s*(export\s+)?(interface\s+\w+|type\s+\w+\s*=)\s*\{[^{}]*\};?",
                "",
            ),
            (
                r"\((\w+|\{[\w\s,]*\})\s*:\s*[\w\[\]]+\)(\s*:\s*[\w\[\]]+)?(?=\s*(=>|\{))",
                "($1)",
            ),
            (r"\b(const|let|var)\s+(\w+)\s*:\s*[\w\[\]]+\s*=", "$1 $2 ="),
            (r"(?m)^\s*export\s+default\b", "exports.default ="),
        ];
        patterns
            .into_iter()
            .filter_map(|(pattern, by)| Some((Regex::new(pattern).ok()?, by)))
            .collect()
    });

    let mut script = module.to_owned();
    for (pattern, replacement) in TYPES.iter() {
        if let Ok(replaced) = pattern.try_replacen(&script, 0, *replacement) {
            script = replaced.into_owned();
        }
    }
    format!("(function () {{\nvar exports = {{}};\n{script}\n;return exports;\n}})()")
}
