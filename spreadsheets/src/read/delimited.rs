//! CSV and TSV text, with whichever delimiter fits it best.

use csv::StringRecord;

use super::{Sheet, refuse};
use crate::Result;

/// The earlier wins a tie.
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 50;

pub(super) fn has_heading(text: &str, is_heading: &dyn Fn(&str) -> bool) -> bool {
    let fits = |delimiter| Fit::of(text, delimiter, is_heading).headings > Some(0);
    DELIMITERS.into_iter().any(fits)
}

pub(super) fn read(text: &str, is_heading: &dyn Fn(&str) -> bool) -> Result<Sheet> {
    let delimiter = DELIMITERS
        .into_iter()
        .rev()
        .max_by_key(|delimiter| Fit::of(text, *delimiter, is_heading))
        .unwrap_or(b',');

    let text = &without_spaces_before_quotes(text, delimiter);
    let mut sheet = Sheet {
        delimiter: Some(delimiter),
        ..Sheet::default()
    };
    let mut reader = csv_reader(text, delimiter);
    let mut record = StringRecord::new();
    let mut row = 0;
    let mut start = 0;
    while reader.read_record(&mut record).or_else(refuse)? {
        let end = reader.position().byte() as usize;
        let raw = &text[start..end];
        // The reader skips empty lines, which a spreadsheet counts as rows.
        row += raw.len() - raw.trim_start_matches('\n').len();
        if raw.matches('"').count() % 2 == 1 && raw.trim().contains('\n') {
            return refuse(format!("row {}: a quotation mark is never closed", row + 1));
        }

        for (column, field) in record.iter().enumerate() {
            sheet.put(row, column, field, false)?;
        }
        row += 1;
        if sheet.rows.contains_key(&row) {
            sheet.widths.insert(row, record.len());
        }
        start = end;
    }
    Ok(sheet)
}

/// After a space, the reader takes quotation marks for text, and would split `a, "b, c"` in three.
fn without_spaces_before_quotes(text: &str, delimiter: u8) -> String {
    let ends = [char::from(delimiter), '\n'];
    let mut tidy = String::with_capacity(text.len());
    let mut rest = text;
    while !rest.is_empty() {
        let unpadded = rest.trim_start_matches(' ');
        if let Some(length) = quoted_length(unpadded) {
            let after = unpadded[length..].trim_start_matches(' ');
            let is_whole_field = after.is_empty() || after.starts_with(ends);
            if is_whole_field || rest.starts_with('"') {
                tidy += &unpadded[..length];
                rest = &unpadded[length..];
            }
        }
        let end = rest.find(ends).map_or(rest.len(), |at| at + 1);
        tidy += &rest[..end];
        rest = &rest[end..];
    }
    tidy
}

/// The length of the quotation that the text starts with, counting both of its marks.
fn quoted_length(text: &str) -> Option<usize> {
    let mut rest = text.strip_prefix('"')?;
    loop {
        let (_, after) = rest.split_once('"')?;
        match after.strip_prefix('"') {
            Some(after_pair) => rest = after_pair,
            None => return Some(text.len() - after.len()),
        }
    }
}

fn csv_reader(text: &str, delimiter: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes())
}

/// How well a delimiter fits a file. The fields are compared in order, and greater is better.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    /// The most headings in any one row.
    headings: Option<usize>,
    /// The largest number of rows that have the same width, and that width.
    common_width: Option<(usize, usize)>,
    is_tab: bool,
}

impl Fit {
    fn of(text: &str, delimiter: u8, is_heading: &dyn Fn(&str) -> bool) -> Self {
        let records = csv_reader(text, delimiter).into_records();
        let sample: Vec<_> = records.take(SAMPLE_ROWS).flatten().collect();
        let count_headings =
            |record: &StringRecord| record.iter().filter(|field| is_heading(field)).count();
        let headings = sample.iter().map(count_headings).max();

        let mut widths: Vec<_> = sample.iter().map(StringRecord::len).collect();
        widths.retain(|width| *width > 1);
        let rows_with = |width: usize| widths.iter().filter(|other| **other == width).count();
        let mut common_width = widths.iter().map(|&width| (rows_with(width), width)).max();

        // Where most rows have no delimiter at all, the file has one column, and a comma is text.
        if delimiter == b','
            && let Some((rows, _)) = common_width
            && rows * 2 <= sample.len()
        {
            common_width = None;
        }
        Self {
            headings,
            common_width,
            is_tab: delimiter == b'\t',
        }
    }
}
