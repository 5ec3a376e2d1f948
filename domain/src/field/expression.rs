//! The XPath subset of XLSForm, from text to the tree that the server and its clients evaluate.

use serde::Serialize;
use utoipa::ToSchema;

use super::functions;

const MAX_CHARS: usize = 20_000;
const MAX_DEPTH: usize = 100;
/// From the loosest. A longer sign comes before its prefix.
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
        if text.chars().count() > MAX_CHARS {
            return Err(format!("is longer than {MAX_CHARS} characters"));
        }
        let mut parser = Parser {
            rest: text.trim(),
            nesting: 0,
            in_filter: is_filter,
        };
        let expression = parser.operation(0)?;
        if parser.rest.is_empty() {
            expression.within_depth()
        } else {
            parser.expected("an operator")
        }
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

fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || "_-.:".contains(c)
}

struct Parser<'a> {
    rest: &'a str,
    nesting: usize,
    in_filter: bool,
}

impl<'a> Parser<'a> {
    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        self.rest = rest.trim_start();
        taken
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest.starts_with(token) && !self.take(token.len()).is_empty()
    }

    fn require(&mut self, token: &str) -> Result<(), String> {
        if self.eat(token) {
            Ok(())
        } else {
            self.expected(token)
        }
    }

    fn expected<T>(&self, what: &str) -> Result<T, String> {
        match self.rest.chars().take(30).collect::<String>() {
            found if found.is_empty() => Err(format!("ends where {what} was expected")),
            found => Err(format!("has `{found}` where {what} was expected")),
        }
    }

    fn name(&mut self) -> Result<&'a str, String> {
        if !self
            .rest
            .starts_with(|c: char| c.is_alphabetic() || c == '_')
        {
            return self.expected("a value");
        }
        Ok(self.take(
            self.rest
                .find(|c| !is_in_name(c))
                .unwrap_or(self.rest.len()),
        ))
    }

    /// What stands between an opening that has been seen and its closing.
    fn enclosed(&mut self, opening: usize, closing: char) -> Result<&'a str, String> {
        let length = self.rest[opening..]
            .find(closing)
            .ok_or_else(|| format!("lacks a closing {closing}"))?;
        Ok(&self.take(opening + length + 1)[opening..opening + length])
    }

    fn operator(&self, loosest: usize) -> Option<(usize, &'static str)> {
        let is_next = |sign: &&str| {
            let runs_on = |rest: &str| {
                sign.starts_with(char::is_alphabetic) && rest.starts_with(char::is_alphabetic)
            };
            self.rest
                .split_at_checked(sign.len())
                .is_some_and(|(it, rest)| it.eq_ignore_ascii_case(sign) && !runs_on(rest))
        };
        (loosest..OPERATORS.len())
            .find_map(|level| Some((level, OPERATORS[level].iter().copied().find(is_next)?)))
    }

    fn operation(&mut self, loosest: usize) -> Result<Expression, String> {
        self.nesting += 1;
        if self.nesting > MAX_DEPTH {
            return Err(too_deep());
        }
        let mut left = match self.eat("-") {
            true => Call {
                name: "-".into(),
                args: vec![self.operation(OPERATORS.len())?],
            },
            false => self.path()?,
        };
        while let Some((level, sign)) = self.operator(loosest) {
            self.take(sign.len());
            let right = self.operation(level + 1)?;
            match &mut left {
                Call { name, args } if name == sign && args.len() > 1 => args.push(right),
                _ => {
                    left = Call {
                        name: sign.into(),
                        args: vec![left, right],
                    }
                    .within_depth()?
                }
            }
        }
        self.nesting -= 1;
        Ok(left)
    }

    /// Names are unique in a form, so only the last step of a path through it matters.
    fn path(&mut self) -> Result<Expression, String> {
        let mut path = if self.rest.starts_with('/') {
            Row { up: 0 }
        } else {
            self.value()?
        };
        loop {
            path = if self.eat("[") {
                let was_in_filter = std::mem::replace(&mut self.in_filter, true);
                let test = self.operation(0)?.into();
                self.in_filter = was_in_filter;
                self.require("]")?;
                Filter {
                    of: path.into(),
                    test,
                }
                .within_depth()?
            } else if self.eat("/") {
                self.step(path)?
            } else {
                return Ok(path);
            };
        }
    }

    fn step(&mut self, from: Expression) -> Result<Expression, String> {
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
            Row { .. } | Field { .. } => Ok(Field { name }),
            List { .. } if name == "root" || name == "item" => Ok(from),
            Step { of, .. } => Ok(Step { of, name }),
            List { .. } | Filter { .. } | Item => Ok(Step {
                of: from.into(),
                name,
            }),
            _ => Err(format!("has /{name} after a value; to divide, write div")),
        }
    }

    fn value(&mut self) -> Result<Expression, String> {
        let digits = self
            .rest
            .find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap_or(self.rest.len());
        if let Some(value) = self.rest[..digits]
            .parse()
            .ok()
            .filter(|value: &f64| value.is_finite())
        {
            self.take(digits);
            Ok(Number { value })
        } else if let Some(quote) = self.rest.chars().next().filter(|c| ['\'', '"'].contains(c)) {
            Ok(Text {
                value: self.enclosed(1, quote)?.into(),
            })
        } else if self.rest.starts_with("${") {
            Ok(Field {
                name: self.enclosed(2, '}')?.trim().into(),
            })
        } else if self.eat("..") {
            Ok(if self.in_filter { Item } else { Row { up: 0 } })
        } else if self.eat(".") {
            Ok(if self.in_filter { Item } else { Own })
        } else if self.eat("(") {
            let inner = self.operation(0)?;
            self.require(")").map(|()| inner)
        } else {
            self.named()
        }
    }

    fn named(&mut self) -> Result<Expression, String> {
        let name = self.name()?;
        let mut args = Vec::new();
        if !self.eat("(") {
            let outside = || {
                format!(
                    "has the bare name {name}; write ${{{name}}} for a field, or '{name}' for text"
                )
            };
            return self
                .in_filter
                .then(|| Step {
                    of: Item.into(),
                    name: name.into(),
                })
                .ok_or_else(outside);
        }
        while !self.eat(")") {
            if !args.is_empty() && !self.eat(",") {
                return self.expected("a comma or )");
            }
            args.push(self.operation(0)?);
        }
        call(name, args, self.in_filter)
    }
}

fn call(name: &str, mut args: Vec<Expression>, in_filter: bool) -> Result<Expression, String> {
    match (name, &mut args[..]) {
        ("current", []) => return Ok(Own),
        ("instance", [Text { value }]) => {
            return Ok(List {
                name: value.clone(),
            });
        }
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
