use std::iter::Sum;
use std::ops::{Add, AddAssign, Mul, Neg, Sub, SubAssign};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use uuid::Uuid;

use crate::TaxId;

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

    /// In major units, with a point: 1050 with two digits is "10.50".
    pub fn decimal(self, digits: u32) -> String {
        let sign = if self.0 < 0 { "-" } else { "" };
        let unit = 10u64.pow(digits);
        let whole = self.0.unsigned_abs() / unit;
        if digits == 0 {
            return format!("{sign}{whole}");
        }
        let rest = self.0.unsigned_abs() % unit;
        format!("{sign}{whole}.{rest:0width$}", width = digits as usize)
    }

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
            weight_so_far += *weight;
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

#[derive(
    Debug,
    Clone,
    Copy,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    ToSchema,
    strum::IntoStaticStr,
)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[strum(serialize_all = "SCREAMING_SNAKE_CASE")]
pub enum PaymentMethod {
    #[default]
    Cash,
    Card,
    Transfer,
    /// Only the provider records one.
    MercadoPago,
}

impl PaymentMethod {
    /// As the API writes it.
    pub fn code(self) -> &'static str {
        self.into()
    }
}

/// A way of paying that a branch names for itself, such as debit or its own QR code.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, ToSchema)]
pub struct OwnMethod {
    pub name: String,
    /// What it counts as: CASH, CARD or TRANSFER.
    pub method: PaymentMethod,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, ToSchema)]
pub struct Tax {
    /// It stays when the rate is renamed. Leave it out for a new rate.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub id: Option<TaxId>,
    pub name: String,
    /// In hundredths of a percent: 1200 is 12%.
    pub rate_bp: u32,
    /// Whether prices already hold it. If not, it is added to the check.
    pub included: bool,
}

impl Tax {
    /// A rate that was stored with no id has the one that follows from its name.
    pub fn id(&self) -> TaxId {
        self.id.unwrap_or_else(|| Self::id_from(&self.name))
    }

    pub fn id_from(name: &str) -> TaxId {
        Uuid::new_v5(&Uuid::NAMESPACE_OID, name.as_bytes()).into()
    }

    pub fn with_id(&self) -> Self {
        Self {
            id: Some(self.id()),
            ..self.clone()
        }
    }

    /// Whether the two are rounded and reported together, whatever they are called.
    pub fn is_same_rate(&self, other: &Self) -> bool {
        self.rate_bp == other.rate_bp && self.included == other.included && self.id() == other.id()
    }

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

impl AddAssign for Cents {
    fn add_assign(&mut self, other: Self) {
        self.0 += other.0;
    }
}

impl SubAssign for Cents {
    fn sub_assign(&mut self, other: Self) {
        self.0 -= other.0;
    }
}

impl Neg for Cents {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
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
