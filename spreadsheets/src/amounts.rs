//! Prices as people write them: `R$ 18,00`, `24,50 €`, `1.500`, `S/. 12`.

use domain::{Cents, plain};

use crate::currencies::is_currency;
use crate::menu::Decimal;
use crate::read::Field;

/// A price's digits and separators, without its currency.
#[derive(Debug)]
pub struct Amount {
    digits: String,
    /// What the text itself shows the decimal mark to be.
    pub mark: Option<Decimal>,
    is_number: bool,
    /// The sign or code beside the number, in capitals. Empty if there is none.
    pub currency: String,
}

impl Amount {
    pub fn parse(Field { text, is_number }: &Field) -> Result<Self, &'static str> {
        let narrow: String = text.chars().map(to_half_width).collect();
        let text = narrow.trim_matches(char::is_control);
        let expanded = without_exponent(text);
        let text = expanded.as_deref().unwrap_or(text);
        let is_digit = |c: char| c.is_ascii_digit();
        let (Some(first), Some(last)) = (text.find(is_digit), text.rfind(is_digit)) else {
            return Err("is not a number");
        };
        let before = text[..first].trim();
        // `12,-` is a way to write a whole amount.
        let after = text[last + 1..]
            .trim()
            .trim_start_matches(",-")
            .trim_start_matches(".-");
        if before.contains(['-', '−', '–', '(']) || after.contains(['-', '−']) {
            return Err("is negative");
        }

        // In `.50` and `$.50` the mark is the number's. In `S/. 5` and `Bs.5` it is the currency's.
        let is_fraction = text[..first]
            .strip_suffix(['.', ','])
            .is_some_and(|rest| !rest.ends_with(|c: char| c.is_alphabetic() || c == '/'));
        let number = if is_fraction {
            format!("0{}", &text[first - 1..=last])
        } else {
            text[first..=last].into()
        };

        // After a number, these are cents and litres, and not córdobas and lempiras.
        let has_unit = matches!(plain(after).as_str(), "c" | "l");
        let digits = match remove_grouping(&number) {
            Some(digits) if is_currency(before) && is_currency(after) && !has_unit => digits,
            _ => return Err("is not one plain price"),
        };
        let mark = if *is_number || expanded.is_some() {
            Some(Decimal::Point)
        } else {
            infer_mark(&digits)
        };
        Ok(Self {
            digits,
            mark,
            is_number: *is_number,
            currency: format!("{before}{after}")
                .replace(['.', ',', ' '], "")
                .to_uppercase(),
        })
    }

    /// Whether it says anything of how the file's other prices are written.
    pub fn evidence(&self) -> Option<Decimal> {
        if self.is_number { None } else { self.mark }
    }

    /// Such as `1.500`.
    pub fn is_ambiguous(&self) -> bool {
        self.mark.is_none() && self.digits.contains(['.', ','])
    }

    /// Whether the mark is followed by the last three digits, as a thousands separator would be.
    pub fn has_three_digits_after(&self, mark: Decimal) -> bool {
        let separator = match mark {
            Decimal::Point => '.',
            Decimal::Comma => ',',
        };
        let parts = self.digits.rsplit_once(separator);
        parts.is_some_and(|(_, last)| last.len() == 3 && !last.contains(['.', ',']))
    }

    pub fn cents(&self, otherwise: Option<Decimal>, minor_digits: u32) -> Result<Cents, String> {
        let parts = match self.mark.or(otherwise) {
            Some(Decimal::Point) => self.digits.split_once('.'),
            Some(Decimal::Comma) => self.digits.split_once(','),
            None => None,
        };
        let (whole, fraction) = parts.unwrap_or((&self.digits, ""));
        let fraction = fraction.trim_end_matches('0');

        let mut thousands = whole.split(['.', ',']).skip(1);
        if thousands.any(|group| group.len() != 3) || fraction.contains(['.', ',']) {
            return Err("is not a number".into());
        }
        let width = minor_digits as usize;
        if fraction.len() > width {
            return Err(format!("has more than the currency's {width} decimals"));
        }

        let whole = whole.replace(['.', ','], "");
        match format!("{whole}{fraction:0<width$}").parse().map(Cents) {
            Ok(cents) if cents <= Cents::MAX_PRICE => Ok(cents),
            _ => Err("is too large".into()),
        }
    }
}

/// An East Asian keyboard types `１２．５`. NFKC would do more, and make 122 of `12²`.
fn to_half_width(c: char) -> char {
    const FULL_WIDTH_OFFSET: u32 = 0xfee0;
    match c {
        '！'..='～' => char::from_u32(u32::from(c) - FULL_WIDTH_OFFSET).unwrap_or(c),
        _ => c,
    }
}

/// Spells out a number that a spreadsheet wrote as `1.25E+03`.
fn without_exponent(text: &str) -> Option<String> {
    let (_, exponent) = text.split_once(['e', 'E'])?;
    if !exponent.starts_with(['+', '-']) {
        return None;
    }
    let number: f64 = text.replace(',', ".").parse().ok()?;
    Some(number.to_string())
}

/// Removes the spaces or apostrophes between thousands. `None` if they are misplaced, or if anything
/// but digits, points and commas is left.
fn remove_grouping(number: &str) -> Option<String> {
    let groups: Vec<_> = number.split([' ', '\'', '’']).collect();
    for group in &groups[1..] {
        let before_mark = group.split(['.', ',']).next()?;
        if before_mark.len() != 3 {
            return None;
        }
    }

    let digits = groups.concat();
    if digits.contains(|c: char| !matches!(c, '0'..='9' | '.' | ',')) {
        return None;
    }
    Some(digits)
}

/// The decimal mark, if the separators show it. In `1.500` they do not.
fn infer_mark(digits: &str) -> Option<Decimal> {
    let marks: Vec<_> = digits.chars().filter(|c| !c.is_ascii_digit()).collect();
    let mark = match marks[..] {
        [] => return None,
        [only] => {
            let (whole, rest) = digits.split_once(only)?;
            let may_be_thousands = rest.len() == 3 && whole.len() <= 3 && !whole.starts_with('0');
            if may_be_thousands {
                return None;
            }
            only
        }
        [first, .., last] if first != last => last,
        // A separator that repeats is between thousands, so the mark is the other one.
        ['.', ..] => ',',
        _ => '.',
    };
    match mark {
        '.' => Some(Decimal::Point),
        _ => Some(Decimal::Comma),
    }
}
