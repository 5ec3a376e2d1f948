use std::iter::Sum;
use std::ops::{Add, Mul, Sub};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// An amount in the currency's minor unit.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema,
)]
#[serde(transparent)]
pub struct Cents(pub i64);

impl Cents {
    pub const ZERO: Self = Self(0);
    /// With the limits on quantities, lines and rounds, this keeps every total far from overflow.
    pub const MAX_PRICE: Self = Self(10_000_000_000);
    /// Whole numbers up to here are exact in every JSON reader.
    pub const MAX_TOTAL: Self = Self(1_000_000_000_000_000);

    /// This amount times a fraction, with a half rounded up.
    pub fn fraction(self, numerator: i64, denominator: i64) -> Self {
        let product = i128::from(self.0) * i128::from(numerator);
        let denominator = i128::from(denominator.max(1));
        Self(((2 * product + denominator) / (2 * denominator)) as i64)
    }

    /// Shares that differ by at most a cent, the larger ones first.
    pub fn split(self, parts: usize) -> Vec<Self> {
        let parts = parts as i64;
        (0..parts)
            .map(|n| Self(self.0 / parts + i64::from(n < self.0 % parts)))
            .collect()
    }

    /// Shares in proportion to `weights`, that add up exactly. If this is no more than their sum, none passes its weight.
    pub fn apportion(self, weights: &[Self]) -> Vec<Self> {
        let total = weights.iter().copied().sum::<Self>();
        let mut so_far = Self::ZERO;
        let mut given = Self::ZERO;
        let share = |weight: &Self| {
            so_far = so_far + *weight;
            let before = std::mem::replace(&mut given, self.fraction(so_far.0, total.0));
            given - before
        };
        weights.iter().map(share).collect()
    }
}

/// How many decimals an ISO 4217 currency has.
pub fn minor_digits(currency: &str) -> u32 {
    match currency {
        "BIF" | "CLP" | "DJF" | "GNF" | "ISK" | "JPY" | "KMF" | "KRW" | "PYG" | "RWF" | "UGX"
        | "VND" | "VUV" | "XAF" | "XOF" | "XPF" => 0,
        "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
        _ => 2,
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
pub struct Tax {
    pub name: String,
    /// In hundredths of a percent: 1200 is 12%.
    pub rate_bp: u32,
    /// Whether prices already hold it. If not, it is added to the check.
    pub included: bool,
}

impl Tax {
    pub fn on(&self, amount: Cents) -> Cents {
        let rate = i64::from(self.rate_bp);
        amount.fraction(rate, if self.included { 10_000 + rate } else { 10_000 })
    }
}

impl Add for Cents {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Cents {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

impl Mul<u32> for Cents {
    type Output = Self;

    fn mul(self, quantity: u32) -> Self {
        Self(self.0 * i64::from(quantity))
    }
}

impl Sum for Cents {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}

impl std::fmt::Display for Cents {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.0.fmt(formatter)
    }
}
