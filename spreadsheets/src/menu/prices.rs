//! Reads each price in the light of the sheet's other prices.

use std::collections::BTreeMap;

use domain::Cents;

use super::headings::Role;
use super::layout::Table;
use super::{Decimal, Options};
use crate::Result;
use crate::amounts::Amount;
use crate::currencies::is_code;
use crate::read::{Field, refuse};

/// The most decimals that any currency has.
const MAX_MINOR_DIGITS: u32 = 3;

pub struct Prices {
    minor_digits: u32,
    /// The decimal mark that the user gave.
    given: Option<Decimal>,
    /// The decimal mark of the prices that show one, if they all agree.
    shown: Option<Evidence>,
    /// The sign or code that most prices have. Empty if most have none.
    usual_currency: String,
}

struct Evidence {
    mark: Decimal,
    /// Such as `row 4 has "12,50"`.
    source: String,
}

impl Prices {
    /// Refuses a sheet with a price such as `1.500` that nothing settles.
    pub fn of(tables: &[Table], options: &Options) -> Result<Self> {
        let mut marks = BTreeMap::new();
        let mut currencies = BTreeMap::new();
        let mut ambiguous = Vec::new();
        for (row, price) in tables.iter().flat_map(price_cells) {
            let Ok(amount) = Amount::parse(price) else {
                continue;
            };
            if amount.cents(None, MAX_MINOR_DIGITS).is_err() {
                continue;
            }
            if let Some(mark) = amount.evidence() {
                let source = || format!("row {row} has {:?}", price.text);
                marks.entry(mark).or_insert_with(source);
            }
            *currencies.entry(amount.currency.clone()).or_insert(0) += 1;
            if amount.is_ambiguous() {
                ambiguous.push((row, &price.text, amount));
            }
        }

        let marks_agree = marks.len() == 1;
        let shown = marks.pop_first().filter(|_| marks_agree);
        let usual_currency = currencies.into_iter().max_by_key(|(_, count)| *count);
        let prices = Self {
            minor_digits: options.minor_digits,
            given: options.decimal,
            shown: shown.map(|(mark, source)| Evidence { mark, source }),
            usual_currency: usual_currency.map(|(sign, _)| sign).unwrap_or_default(),
        };
        if let Some((row, text, _)) = ambiguous.iter().find(|(_, _, it)| !prices.settles(it)) {
            return refuse(format!(
                "row {row}: the price {text:?} is ambiguous, since its separator may mark thousands or decimals. \
                Say which is the decimal mark, with --decimal comma or --decimal point"
            ));
        }
        Ok(prices)
    }

    fn settles(&self, ambiguous: &Amount) -> bool {
        if self.given.is_some() {
            return true;
        }
        match &self.shown {
            // `150.50` does not make 9.00 of `9.000`, since nobody writes more decimals than the currency has.
            Some(shown) if ambiguous.has_three_digits_after(shown.mark) => self.minor_digits == 3,
            Some(_) => true,
            // With no decimals in the currency, a separator can only be between thousands.
            None => self.minor_digits == 0,
        }
    }

    /// The error says what is wrong with the price, to follow its text.
    pub fn read(&self, price: &Field, notes: &mut Vec<String>) -> Result<Cents, String> {
        let amount = Amount::parse(price)?;
        let shown_mark = self.shown.as_ref().map(|shown| shown.mark);
        let cents = amount.cents(self.given.or(shown_mark), self.minor_digits)?;

        notes.extend(self.separator_note(&amount));
        notes.extend(self.currency_note(&amount.currency));
        if cents == Cents::ZERO {
            notes.push("the price is 0, so it is free".into());
        }
        Ok(cents)
    }

    fn currency_note(&self, currency: &str) -> Option<String> {
        let is_usual_sign = currency == self.usual_currency && !is_code(currency);
        if currency.is_empty() || is_usual_sign {
            return None;
        }
        Some(format!(
            "the price is in {currency:?}, and was taken in the branch's currency without conversion"
        ))
    }

    fn separator_note(&self, amount: &Amount) -> Option<String> {
        if let Some(Evidence { mark, source }) = &self.shown
            && self.given.is_none()
            && amount.is_ambiguous()
        {
            let meaning = if amount.has_three_digits_after(*mark) {
                "the decimal mark"
            } else {
                "marking thousands"
            };
            return Some(format!(
                "the price's separator was read as {meaning}, since {source}"
            ));
        }

        // Such as `1234.500`, which may be missing its first separator.
        let mark = amount.evidence()?;
        if self.given == Some(mark) {
            return None;
        }
        if self.minor_digits < 3 && amount.has_three_digits_after(mark) {
            return Some("the price's last three digits were read as decimals".into());
        }
        None
    }
}

fn price_cells(table: &Table) -> impl Iterator<Item = (usize, &Field)> {
    let rows = table.rows.iter();
    rows.filter_map(|(number, row)| Some((*number, table.columns.get(row, Role::Price)?)))
}
