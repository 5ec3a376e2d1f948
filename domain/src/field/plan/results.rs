//! What kind of value each calculation gives, as far as that is known before it runs.

use super::{Plan, Rule, Slot};
use crate::field::Expression::{self, *};
use crate::field::scalar::yes_or_no;
use crate::field::{Class, functions};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Date,
    Boolean,
}

impl Plan {
    /// A slot's kind comes from those that it reads, so the order matters.
    pub(super) fn infer_results(&mut self) {
        for &slot in &self.order {
            let calculation = self.slots[slot].rules.get(&Rule::Expression);
            let kind = calculation.and_then(|expression| self.kind_of(expression));
            let slot = &mut self.slots[slot];
            slot.is_numeric = slot.field.class == Class::Number || kind == Some(Kind::Number);
            slot.gives_date = kind == Some(Kind::Date);
            slot.gives_boolean = kind == Some(Kind::Boolean);
        }
    }

    fn kind_of(&self, expression: &Expression) -> Option<Kind> {
        let (name, args) = match expression {
            Number { .. } => return Some(Kind::Number),
            Field { name } => return kind_of_slot(self.slot(name)?),
            Call { name, args } => (name.as_str(), args),
            _ => return None,
        };
        match name {
            "if" => self.shared_kind(&args[1..]),
            "coalesce" | "once" => self.shared_kind(args),
            "indexed-repeat" => self.kind_of(&args[0]),
            "today" | "now" | "date" | "date-time" => Some(Kind::Date),
            _ if functions::gives_number(name) => Some(Kind::Number),
            _ if functions::gives_boolean(name) => Some(Kind::Boolean),
            _ => None,
        }
    }

    /// A date or nothing is a date. A number or nothing is text, since its column in SQL always has been.
    fn shared_kind(&self, alternatives: &[Expression]) -> Option<Kind> {
        let kinds: Vec<_> = alternatives.iter().map(|it| self.kind_of(it)).collect();
        let kind = kinds.iter().flatten().next().copied()?;
        let nothing = Text {
            value: String::new(),
        };
        let fits = |(alternative, found): (&Expression, &Option<Kind>)| {
            *found == Some(kind) || (kind == Kind::Date && *alternative == nothing)
        };
        alternatives.iter().zip(&kinds).all(fits).then_some(kind)
    }

    /// Finds a yes-or-no question that is compared with a word that is neither. In ODK, every word counts as yes.
    pub(super) fn misread_yes_or_no(&self, slot: usize, expression: &Expression) -> Option<String> {
        if let Call { name, args } = expression
            && (name == "=" || name == "!=")
            && let [answer, Text { value }] | [Text { value }, answer] = &args[..]
            && !value.is_empty()
            && (self.follows_odk || yes_or_no(value).is_none())
        {
            let compared = match answer {
                Field { name } => self.slot(name),
                Own => Some(&self.slots[slot]),
                _ => None,
            };
            if compared.is_some_and(|slot| slot.field.class == Class::Boolean) {
                let advice = if self.follows_odk {
                    "true() or false()"
                } else {
                    "'yes' or 'no'"
                };
                return Some(format!(
                    "compares a yes-or-no answer with '{value}'; write {advice}"
                ));
            }
        }
        expression
            .parts()
            .into_iter()
            .find_map(|part| self.misread_yes_or_no(slot, part))
    }
}

fn kind_of_slot(slot: &Slot) -> Option<Kind> {
    if slot.is_numeric {
        Some(Kind::Number)
    } else if slot.gives_date || matches!(slot.field.class, Class::Date | Class::Datetime) {
        Some(Kind::Date)
    } else if slot.gives_boolean {
        Some(Kind::Boolean)
    } else {
        None
    }
}
