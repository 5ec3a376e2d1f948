//! The XPath subset of XLSForm, from text to the tree that the server and its clients evaluate.

use serde::Serialize;
use utoipa::ToSchema;

use super::{Class, functions};

const MAX_CHARS: usize = 20_000;
const MAX_DEPTH: usize = 100;
/// By precedence, lowest first. `<=` is listed before `<`, so that the longer one matches.
const OPERATORS: [&[&str]; 7] = [
    &["or"],
    &["and"],
    &["!=", "="],
    &["<=", ">=", "<", ">"],
    &["+", "-"],
    &["*", "div", "mod"],
    &["|"],
];

#[derive(Debug, Clone, PartialEq, Serialize, ToSchema)]
#[serde(tag = "op", rename_all = "snake_case")]
#[schema(no_recursion)]
pub enum Expression {
    Number {
        value: f64,
    },
    Text {
        value: String,
    },
    /// `${name}`.
    Field {
        name: String,
    },
    /// `.` outside a filter, and `current()`.
    Own,
    /// `..` is the row that holds the field, and each further `/..` goes one up.
    Row {
        up: usize,
    },
    /// `.` inside a filter: what is being tested.
    Item,
    /// `instance('name')/root/item`: the rows of a list or a dataset.
    List {
        name: String,
    },
    /// `of[test]`.
    Filter {
        of: Box<Self>,
        test: Box<Self>,
    },
    /// `of/name`: a column of a list's rows, or a field of a group's. A bare name in a filter is a step from `item`.
    Step {
        of: Box<Self>,
        name: String,
    },
    /// A function, or an operator, which folds its arguments from the left. A `-` with one argument negates.
    Call {
        name: String,
        args: Vec<Self>,
    },
}

use Expression::*;

impl Expression {
    /// A choice filter is parsed as if it stood between square brackets.
    pub fn parse(text: &str, is_filter: bool) -> Result<Self, String> {
        Self::parse_in_form(text, is_filter, &|_| None)
    }

    /// As [`parse`](Self::parse), knowing the class of each of the form's fields.
    pub(super) fn parse_in_form(
        text: &str,
        is_filter: bool,
        class_of: &dyn Fn(&str) -> Option<Class>,
    ) -> Result<Self, String> {
        if text.chars().count() > MAX_CHARS {
            return Err(format!("is longer than {MAX_CHARS} characters"));
        }
        let mut parser = Parser {
            rest: text.trim(),
            nesting: 0,
            in_filter: is_filter,
            is_unreachable: false,
            class_of,
        };
        let expression = parser.operation(0)?;
        if !parser.rest.is_empty() {
            return parser.expected("an operator");
        }
        expression.within_depth()
    }

    pub fn parts(&self) -> Vec<&Self> {
        match self {
            Filter { of, test } => vec![of, test],
            Step { of, .. } => vec![of],
            Call { args, .. } => args.iter().collect(),
            _ => vec![],
        }
    }

    /// Whether it, or any part of it, meets a test.
    pub fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.has(test))
    }

    pub fn calls(&self, names: &[&str]) -> bool {
        self.has(&|part| matches!(part, Call { name, .. } if names.contains(&name.as_str())))
    }

    /// The name in each `${name}`, and in each `${last-saved#name}`.
    pub(super) fn field_names(&self) -> Vec<&str> {
        match self {
            Field { name } => vec![name],
            Call { name, args } if name == "last-saved" => match &args[0] {
                Text { value } => vec![value],
                _ => vec![],
            },
            _ => self
                .parts()
                .into_iter()
                .flat_map(Self::field_names)
                .collect(),
        }
    }

    /// Whether it is true, if that shows without evaluating it.
    fn constant_truth(&self) -> Option<bool> {
        let (name, args) = match self {
            Number { value } => return Some(*value != 0.0),
            Call { name, args } => (name.as_str(), args),
            _ => return None,
        };
        match name {
            "true" => Some(true),
            "false" => Some(false),
            "and" | "or" => {
                let decisive = name == "or";
                for arg in args {
                    if arg.constant_truth()? == decisive {
                        return Some(decisive);
                    }
                }
                Some(!decisive)
            }
            _ => None,
        }
    }

    fn depth(&self) -> usize {
        1 + self.parts().into_iter().map(Self::depth).max().unwrap_or(0)
    }

    fn within_depth(self) -> Result<Self, String> {
        if self.depth() > MAX_DEPTH {
            Err(too_deep())
        } else {
            Ok(self)
        }
    }
}

pub fn is_operator(name: &str) -> bool {
    OPERATORS.iter().any(|level| level.contains(&name))
}

fn too_deep() -> String {
    format!("is nested more than {MAX_DEPTH} deep")
}

fn is_name_char(c: char) -> bool {
    c.is_alphanumeric() || "_-.:".contains(c)
}

struct Parser<'a> {
    rest: &'a str,
    nesting: usize,
    in_filter: bool,
    /// In a part that is never evaluated, such as what follows `false() and`. That is how authors switch a rule off.
    is_unreachable: bool,
    class_of: &'a dyn Fn(&str) -> Option<Class>,
}

impl<'a> Parser<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        if !self.rest.starts_with(token) {
            return false;
        }
        self.take(token.len());
        true
    }

    fn require(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) {
            Ok(())
        } else {
            self.expected(token)
        }
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        let found: String = self.rest.chars().take(30).collect();
        if found.is_empty() {
            Err(format!("ends where {what} was expected"))
        } else {
            Err(format!("has `{found}` where {what} was expected"))
        }
    }

    fn name(&mut self) -> Result<&'a str, String> {
        let can_start_name = |c: char| c.is_alphabetic() || c == '_';
        if !self.rest.starts_with(can_start_name) {
            return self.expected("a value");
        }
        let length = self.prefix_length(is_name_char);
        Ok(self.take(length))
    }

    fn prefix_length(&self, accepts: impl Fn(char) -> bool) -> usize {
        self.rest.find(|c| !accepts(c)).unwrap_or(self.rest.len())
    }

    /// Consumes a delimited text, and returns what is between the delimiters. The caller has
    /// already seen the opening one, which is `opening` bytes long.
    fn enclosed(&mut self, opening: usize, closing: char) -> Result<&'a str, String> {
        let Some(length) = self.rest[opening..].find(closing) else {
            return Err(format!("lacks a closing {closing}"));
        };
        let delimited = self.take(opening + length + 1);
        Ok(&delimited[opening..opening + length])
    }

    /// The next operator and its precedence, if that is at least `min_precedence`.
    fn peek_operator(&self, min_precedence: usize) -> Option<(usize, &'static str)> {
        for (precedence, signs) in OPERATORS.iter().enumerate().skip(min_precedence) {
            if let Some(sign) = signs.iter().find(|sign| self.is_at_operator(sign)) {
                return Some((precedence, sign));
            }
        }
        None
    }

    fn is_at_operator(&self, sign: &str) -> bool {
        let Some((start, rest)) = self.rest.split_at_checked(sign.len()) else {
            return false;
        };
        // `order` is a name, although it starts with `or`.
        let is_longer_word =
            sign.starts_with(char::is_alphabetic) && rest.starts_with(char::is_alphabetic);
        start.eq_ignore_ascii_case(sign) && !is_longer_word
    }

    fn operation(&mut self, min_precedence: usize) -> Result<Expression, String> {
        self.nesting += 1;
        if self.nesting > MAX_DEPTH {
            return Err(too_deep());
        }

        let mut left = if self.eat("-") {
            let operand = self.operation(OPERATORS.len())?;
            Call {
                name: "-".into(),
                args: vec![operand],
            }
        } else {
            self.path()?
        };

        while let Some((precedence, sign)) = self.peek_operator(min_precedence) {
            self.take(sign.len());
            let is_decided = matches!(
                (sign, left.constant_truth()),
                ("and", Some(false)) | ("or", Some(true))
            );
            let right = self.operand(precedence + 1, is_decided)?;
            match &mut left {
                // A run of one operator is a single call, so a long sum does not nest.
                Call { name, args } if name == sign && args.len() > 1 => args.push(right),
                _ => {
                    let call = Call {
                        name: sign.into(),
                        args: vec![left, right],
                    };
                    left = call.within_depth()?;
                }
            }
        }

        self.nesting -= 1;
        Ok(left)
    }

    fn operand(&mut self, min_precedence: usize, is_skipped: bool) -> Result<Expression, String> {
        let was_unreachable = self.is_unreachable;
        self.is_unreachable |= is_skipped;
        let operand = self.operation(min_precedence);
        self.is_unreachable = was_unreachable;
        operand
    }

    /// Names are unique in a form, so only the last step of a path through it matters. But a relative path that
    /// goes down into a repeat reaches all of its rows. An absolute one stays in the present row, as in Collect.
    fn path(&mut self) -> Result<Expression, String> {
        let is_absolute = self.rest.starts_with('/');
        let mut path = if is_absolute {
            Row { up: 0 }
        } else {
            self.value()?
        };
        loop {
            if self.eat("[") {
                path = self.filter(path)?;
            } else if self.eat("/") {
                path = self.step(path, is_absolute)?;
            } else {
                return Ok(path);
            }
        }
    }

    fn filter(&mut self, of: Expression) -> Result<Expression, String> {
        let was_in_filter = std::mem::replace(&mut self.in_filter, true);
        let test = self.operation(0)?;
        self.in_filter = was_in_filter;
        self.require("]")?;

        let filter = Filter {
            of: of.into(),
            test: test.into(),
        };
        filter.within_depth()
    }

    fn step(&mut self, from: Expression, is_absolute: bool) -> Result<Expression, String> {
        if self.eat("..") {
            return match from {
                Own => Ok(Row { up: 0 }),
                Row { up } => Ok(Row { up: up + 1 }),
                Item => Ok(Item),
                _ => Err("may use .. only at the start of a path".into()),
            };
        }
        if from == Own && self.eat(".") {
            return Ok(Own);
        }
        let name = self
            .name()
            .map_err(|_| "has / before a value; to divide, write div")?
            .to_owned();
        match from {
            Field { name: ref group }
                if !is_absolute && (self.class_of)(group) == Some(Class::Group) =>
            {
                Ok(Step {
                    of: from.into(),
                    name,
                })
            }
            Row { .. } | Field { .. } => Ok(self.reference(&name)),
            List { .. } if name == "root" || name == "item" => Ok(from),
            Step { of, .. } => Ok(Step { of, name }),
            List { .. } | Filter { .. } | Item => Ok(Step {
                of: from.into(),
                name,
            }),
            _ => Err(format!("has /{name} after a value; to divide, write div")),
        }
    }

    /// A field, or what XLSForm names as if it were one.
    fn reference(&self, name: &str) -> Expression {
        if let Some(field) = name.strip_prefix("last-saved#") {
            return Call {
                name: "last-saved".into(),
                args: vec![Text {
                    value: field.into(),
                }],
            };
        }
        if name == "instanceID" && (self.class_of)(name).is_none() {
            return Call {
                name: "instance-id".into(),
                args: vec![],
            };
        }
        Field { name: name.into() }
    }

    fn value(&mut self) -> Result<Expression, String> {
        let digits = self.prefix_length(|c| c.is_ascii_digit() || c == '.');
        if let Ok(value) = self.rest[..digits].parse::<f64>()
            && value.is_finite()
        {
            self.take(digits);
            return Ok(Number { value });
        }
        if let Some(quote @ ('\'' | '"')) = self.rest.chars().next() {
            let value = self.enclosed(1, quote)?.into();
            return Ok(Text { value });
        }
        if self.rest.starts_with("${") {
            let name = self.enclosed(2, '}')?.trim();
            return Ok(self.reference(name));
        }
        if self.eat("..") {
            return Ok(if self.in_filter { Item } else { Row { up: 0 } });
        }
        if self.eat(".") {
            return Ok(if self.in_filter { Item } else { Own });
        }
        if self.eat("(") {
            let inner = self.operation(0)?;
            self.require(")")?;
            return Ok(inner);
        }
        self.call_or_column()
    }

    fn call_or_column(&mut self) -> Result<Expression, String> {
        let name = self.name()?;
        if !self.eat("(") {
            if !self.in_filter {
                return Err(format!(
                    "has the bare name {name}; write ${{{name}}} for a field, or '{name}' for text"
                ));
            }
            return Ok(Step {
                of: Item.into(),
                name: name.into(),
            });
        }

        let mut args = Vec::new();
        while !self.eat(")") {
            if !args.is_empty() && !self.eat(",") {
                return self.expected("a comma or )");
            }
            let condition = args.first().and_then(Expression::constant_truth);
            let is_not_taken = matches!(
                (name, condition, args.len()),
                ("if", Some(false), 1) | ("if", Some(true), 2)
            );
            args.push(self.operand(0, is_not_taken)?);
        }
        match call(name, args, self.in_filter) {
            Err(_) if self.is_unreachable => Ok(Text {
                value: String::new(),
            }),
            outcome => outcome,
        }
    }
}

/// Builds a call, with the arguments that XPath lets a form leave out.
fn call(name: &str, mut args: Vec<Expression>, in_filter: bool) -> Result<Expression, String> {
    match (name, &mut args[..]) {
        ("current", []) => return Ok(Own),
        ("instance", [Text { value }]) => {
            return Ok(List {
                name: value.clone(),
            });
        }
        ("last", []) if !in_filter => return Err("calls last() outside square brackets".into()),
        ("position", []) => args.push(if in_filter { Item } else { Row { up: 0 } }),
        ("string-length" | "normalize-space" | "number" | "string", []) => {
            args.push(if in_filter { Item } else { Own })
        }
        ("jr:choice-name", [_, field @ Text { .. }]) => {
            if let Text { value } = field {
                *field = Expression::parse(value, false)?;
            }
        }
        _ => {}
    }
    functions::check_call(name, &args)?;
    Ok(Call {
        name: name.into(),
        args,
    })
}
