//! Warnings that take a whole sheet to see.

use std::collections::HashMap;

use domain::restaurant::ImportedProduct;

use super::Remark;

/// A price this many times above or below the median has probably lost or gained its thousands.
const ODD_PRICE_FACTOR: i64 = 200;

pub fn repeated_names(products: &[ImportedProduct]) -> Vec<Remark> {
    let mut warnings = Vec::new();
    let mut first_rows = HashMap::new();
    for product in products {
        let category = product.category.to_lowercase();
        let key = (category, &product.subcategory, product.name.to_lowercase());
        let first = *first_rows.entry(key).or_insert(product.row);
        if first != product.row {
            let reason =
                format!("row {first} has the same name and category, and both are imported");
            warnings.push(Remark::new(product.row, reason));
        }
    }
    warnings
}

/// Excel itself may have taken `9.000` for 9, and then nothing in the cell shows it.
pub fn odd_prices(products: &[ImportedProduct]) -> Vec<Remark> {
    let priced = products.iter().filter(|product| product.price_cents.0 > 0);
    let mut prices: Vec<_> = priced
        .clone()
        .map(|product| product.price_cents.0)
        .collect();
    prices.sort_unstable();
    let Some(&median) = prices.get(prices.len() / 2) else {
        return Vec::new();
    };

    let mut warnings = Vec::new();
    for product in priced {
        let price = product.price_cents.0;
        if price.max(median) >= price.min(median) * ODD_PRICE_FACTOR {
            let reason = "the price is far from the others; check its thousands and decimals";
            warnings.push(Remark::new(product.row, reason));
        }
    }
    warnings
}

/// Sorts the warnings by row. One that several rows share is given once, and lists the others.
pub fn merge_repeats(mut warnings: Vec<Remark>) -> Vec<Remark> {
    warnings.sort_by_key(|warning| warning.row);
    let mut merged = Vec::new();
    let mut later_rows = HashMap::<String, Vec<usize>>::new();
    for warning in warnings {
        if let Some(rows) = later_rows.get_mut(&warning.reason) {
            rows.push(warning.row);
        } else {
            later_rows.insert(warning.reason.clone(), Vec::new());
            merged.push(warning);
        }
    }

    for warning in &mut merged {
        let rows = &later_rows[&warning.reason];
        match rows[..] {
            [] => {}
            [row] => warning.reason += &format!(" (also row {row})"),
            _ => warning.reason += &format!(" (also rows {})", ranges(rows)),
        }
    }
    merged
}

/// Such as `3-6, 9`.
fn ranges(rows: &[usize]) -> String {
    let mut ranges = Vec::new();
    for run in rows.chunk_by(|row, next| row + 1 == *next) {
        match run {
            [first, .., last] => ranges.push(format!("{first}-{last}")),
            _ => ranges.extend(run.iter().map(usize::to_string)),
        }
    }
    ranges.join(", ")
}
