//! Prices as people write them: `R$ 18,00`, `24,50 €`, `1.500`, `S/. 12`.

use domain::Cents;

use crate::menu::Decimal;
use crate::read::Field;

/// A price's digits and separators, without its currency.
#[derive(Debug)]
pub struct Amount {
    digits: String,
    /// What the text itself shows the decimal mark to be.
    pub mark: Option<Decimal>,
    is_number: bool,
}

impl Amount {
    pub fn parse(Field { text, is_number }: &Field) -> Result<Self, &'static str> {
        let (first, last) = text
            .find(|c: char| c.is_ascii_digit())
            .zip(text.rfind(|c: char| c.is_ascii_digit()))
            .ok_or("is not a number")?;
        let before = text[..first].trim();
        let after = text[last + 1..]
            .trim()
            .trim_start_matches(",-")
            .trim_start_matches(".-");
        if before.contains(['-', '−', '(']) || after.contains(['-', '−']) {
            return Err("is negative");
        }
        // In `.50` and `$.50` the mark is the number's. In `S/. 5` and `Bs.5` it is the currency's.
        let is_fraction = text[..first]
            .strip_suffix(['.', ','])
            .is_some_and(|rest| !rest.ends_with(|c: char| c.is_alphabetic() || c == '/'));
        let digits = if is_fraction {
            format!("0{}", &text[first - 1..=last])
        } else {
            text[first..=last].into()
        };
        let groups: Vec<_> = digits.split([' ', '\'', '’']).collect();
        let is_grouped = groups[1..].iter().all(|group| {
            group
                .split(['.', ','])
                .next()
                .is_some_and(|it| it.len() == 3)
        });
        let digits = groups.concat();
        if !is_currency(before)
            || !is_currency(after)
            || !is_grouped
            || digits.contains(|c: char| !matches!(c, '0'..='9' | '.' | ','))
        {
            return Err("is not one plain price");
        }
        let of = |c| {
            if c == '.' {
                Decimal::Point
            } else {
                Decimal::Comma
            }
        };
        let marks: Vec<_> = digits.chars().filter(|c| !c.is_ascii_digit()).collect();
        let mark = match (&marks[..], digits.split_once(['.', ','])) {
            _ if *is_number => Some(Decimal::Point),
            ([only], Some((whole, rest))) => {
                (rest.len() != 3 || whole.len() > 3 || whole.starts_with('0')).then(|| of(*only))
            }
            ([first, .., last], _) if first != last => Some(of(*last)),
            ([first, ..], _) => Some(of(if *first == '.' { ',' } else { '.' })),
            ([], _) => None,
        };
        Ok(Self {
            digits,
            mark,
            is_number: *is_number,
        })
    }

    /// Whether it says anything of how the file's other prices are written.
    pub fn evidence(&self) -> Option<Decimal> {
        self.mark.filter(|_| !self.is_number)
    }

    /// Such as `1.500`.
    pub fn is_ambiguous(&self) -> bool {
        self.mark.is_none() && self.digits.contains(['.', ','])
    }

    pub fn cents(&self, otherwise: Option<Decimal>, minor_digits: u32) -> Result<Cents, String> {
        let (whole, fraction) = match self.mark.or(otherwise) {
            Some(Decimal::Point) => self.digits.split_once('.'),
            Some(Decimal::Comma) => self.digits.split_once(','),
            None => None,
        }
        .unwrap_or((&self.digits, ""));
        let fraction = fraction.trim_end_matches('0');
        let width = minor_digits as usize;
        if whole
            .split(['.', ','])
            .skip(1)
            .any(|group| group.len() != 3)
            || fraction.contains(['.', ','])
        {
            return Err("is not a number".into());
        }
        if fraction.len() > width {
            return Err(format!("has more than the currency's {width} decimals"));
        }
        let cents = format!("{}{fraction:0<width$}", whole.replace(['.', ','], ""))
            .parse()
            .map(Cents);
        cents
            .ok()
            .filter(|cents| *cents <= Cents::MAX_PRICE)
            .ok_or("is too large".into())
    }
}

/// A sign or a code, and not a word such as "from", "mil" or "/kg" that would change the price's meaning.
fn is_currency(text: &str) -> bool {
    let letters: String = text.chars().filter(|c| c.is_alphabetic()).collect();
    let is_known = [
        "", "r", "s", "q", "l", "c", "b", "bs", "gs", "us", "rd", "mx", "kr", "euro", "euros",
        "pesos", "reais", "soles", "eur", "usd",
    ];
    (is_known.contains(&letters.to_lowercase().as_str())
        || (letters.len() == 3
            && letters.bytes().all(|byte| byte.is_ascii_uppercase())
            && letters != "MIL"))
        && !text.contains(['%', '+', '<', '>', '=', '#'])
        && !text.starts_with('/')
}
