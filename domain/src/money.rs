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
        let mut shares = Vec::new();
        for n in 0..parts {
            let extra_cent = if n < self.0 % parts { 1 } else { 0 };
            shares.push(Self(self.0 / parts + extra_cent));
        }
        shares
    }

    /// Shares in proportion to `weights`, that add up exactly. If this is no more than their sum,
    /// none passes its weight.
    pub fn apportion(self, weights: &[Self]) -> Vec<Self> {
        let total_weight = weights.iter().copied().sum::<Self>();
        let mut weight_so_far = Self::ZERO;
        let mut allocated = Self::ZERO;
        let mut shares = Vec::new();
        // Rounding the running total, and not each share, keeps the sum exact.
        for weight in weights {
            weight_so_far = weight_so_far + *weight;
            let due_so_far = self.fraction(weight_so_far.0, total_weight.0);
            shares.push(due_so_far - allocated);
            allocated = due_so_far;
        }
        shares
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
        let amount_bp = if self.included { 10_000 + rate } else { 10_000 };
        amount.fraction(rate, amount_bp)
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
