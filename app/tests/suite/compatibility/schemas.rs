//! Whether a program that was written against one JSON Schema still works with another.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::harness::*;

/// One of the forms that a value may take.
#[derive(Clone, Default)]
struct Shape<'a> {
    kind: Option<&'a str>,
    literal: Option<&'a Value>,
    /// Properties by name, and `[]` and `*` for a list's and a map's elements.
    parts: BTreeMap<&'a str, &'a Value>,
    required: BTreeSet<&'a str>,
}

fn elements(value: &Value) -> &[Value] {
    value.as_array().map_or(
        if value.is_null() {
            &[]
        } else {
            std::slice::from_ref(value)
        },
        |it| it,
    )
}

fn shapes<'a>(root: &'a Value, schema: &'a Value) -> Vec<Shape<'a>> {
    let named = schema["properties"]
        .as_object()
        .into_iter()
        .flatten()
        .map(|(name, it)| (name.as_str(), it));
    let unnamed = [
        ("[]", &schema["items"]),
        ("*", &schema["additionalProperties"]),
    ];
    let own = Shape {
        parts: named
            .chain(unnamed.into_iter().filter(|it| it.1.is_object()))
            .collect(),
        required: elements(&schema["required"])
            .iter()
            .filter_map(Value::as_str)
            .collect(),
        ..Shape::default()
    };
    let literals = elements(&schema["enum"]).iter().chain(schema.get("const"));
    let choices: [Vec<_>; 4] = [
        elements(&schema["type"])
            .iter()
            .map(|it| Shape {
                kind: it.as_str(),
                ..Shape::default()
            })
            .collect(),
        literals
            .map(|it| Shape {
                literal: Some(it),
                ..Shape::default()
            })
            .collect(),
        ["oneOf", "anyOf"]
            .iter()
            .flat_map(|it| elements(&schema[it]))
            .flat_map(|it| shapes(root, it))
            .collect(),
        schema["$ref"].as_str().map_or(vec![], |path| {
            shapes(root, root.pointer(&path[1..]).unwrap())
        }),
    ];
    let all = choices
        .into_iter()
        .chain(elements(&schema["allOf"]).iter().map(|it| shapes(root, it)));
    let both = |a: &Shape<'a>, b: &Shape<'a>| Shape {
        kind: a.kind.or(b.kind),
        literal: a.literal.or(b.literal),
        parts: a.parts.clone().into_iter().chain(b.parts.clone()).collect(),
        required: &a.required | &b.required,
    };
    all.filter(|it| !it.is_empty())
        .fold(vec![own], |known, more| {
            known
                .iter()
                .flat_map(|a| more.iter().map(|b| both(a, b)))
                .collect()
        })
}

pub struct Comparison<'a> {
    roots: [&'a Value; 2],
    known: HashMap<(*const Value, *const Value, bool), Result<(), String>>,
}

impl<'a> Comparison<'a> {
    pub fn of(old: &'a Value, new: &'a Value) -> Self {
        Self {
            roots: [old, new],
            known: HashMap::new(),
        }
    }

    /// What the program sends must still be taken, and what it reads must still come, in a type that it knows.
    pub fn check(&mut self, old: &'a Value, new: &'a Value, is_sent: bool) -> Result<(), String> {
        let key = (old as _, new as _, is_sent);
        if let Some(outcome) = self.known.get(&key) {
            return outcome.clone();
        }
        self.known.insert(key, Ok(()));
        let before = shapes(self.roots[0], old);
        let after = shapes(self.roots[1], new);
        let novel = after.iter().find(|new| {
            before
                .iter()
                .all(|old| old.kind.is_some() && old.kind != new.kind)
        });
        let outcome = match novel.filter(|_| !is_sent) {
            Some(new) => Err(format!("may now be {}", new.kind.unwrap_or("anything"))),
            None => before
                .iter()
                .try_for_each(|old| self.survives(old, &after, is_sent)),
        };
        self.known.insert(key, outcome.clone());
        outcome
    }

    fn survives(
        &mut self,
        old: &Shape<'a>,
        among: &[Shape<'a>],
        is_sent: bool,
    ) -> Result<(), String> {
        let gone = old
            .literal
            .map_or(old.kind.unwrap_or("anything").into(), Value::to_string);
        let mut outcome = Err(format!("can no longer be {gone}"));
        for new in among {
            if new.kind.is_none_or(|it| old.kind == Some(it))
                && new.literal.is_none_or(|it| old.literal == Some(it))
            {
                outcome = outcome.or_else(|_| self.keeps_its_parts(old, new, is_sent));
            }
        }
        outcome
    }

    fn keeps_its_parts(
        &mut self,
        old: &Shape<'a>,
        new: &Shape<'a>,
        is_sent: bool,
    ) -> Result<(), String> {
        for (name, part) in &old.parts {
            let kept = new.parts.get(name).ok_or(format!("{name} is gone"))?;
            self.check(part, kept, is_sent)
                .map_err(|fault| format!("{name} {fault}"))?;
        }
        let (of, among, fault) = if is_sent {
            (new, old, "is now required")
        } else {
            (old, new, "may now be absent")
        };
        of.required
            .difference(&among.required)
            .next()
            .map_or(Ok(()), |name| Err(format!("{name} {fault}")))
    }
}

#[test]
fn each_kind_of_break_is_noticed_and_an_addition_is_none() {
    let old = json!({"type": "object", "required": ["a"], "properties": {"a": {"enum": ["x", "y"]}, "b": {"type": "string"}}});
    for (path, value, faults) in [
        ("/properties/a/enum", json!(["x", "y", "z"]), ["", ""]),
        (
            "/properties/a/enum",
            json!(["x"]),
            ["a can no longer be \"y\""; 2],
        ),
        ("/properties", json!({"a": {}, "c": {}}), ["b is gone"; 2]),
        (
            "/properties/b/type",
            json!("integer"),
            ["b can no longer be string", "b may now be integer"],
        ),
        (
            "/properties/b/type",
            json!(["string", "null"]),
            ["", "b may now be null"],
        ),
        ("/required", json!(["a", "b"]), ["b is now required", ""]),
        ("/required", json!([]), ["", "a may now be absent"]),
    ] {
        let mut new = old.clone();
        *new.pointer_mut(path).unwrap() = value;
        let found =
            [true, false].map(|is_sent| Comparison::of(&old, &new).check(&old, &new, is_sent));
        assert_eq!(
            found.map(|it| it.err().unwrap_or_default()),
            faults,
            "{new}"
        );
    }
}
