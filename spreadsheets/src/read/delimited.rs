//! CSV and TSV text, with whichever delimiter fits it best.

use csv::StringRecord;

use super::{Sheet, refuse};
use crate::Result;

/// The earlier wins a tie.
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
const SAMPLE_ROWS: usize = 50;

pub(super) fn read(text: &str, is_heading: &dyn Fn(&str) -> bool) -> Result<Sheet> {
    let delimiter = DELIMITERS
        .into_iter()
        .rev()
        .max_by_key(|delimiter| Fit::of(text, *delimiter, is_heading))
        .unwrap_or(b',');

    let mut sheet = Sheet::default();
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
            // After a space, the reader takes quotation marks for text.
            let unquoted = field
                .strip_prefix(" \"")
                .and_then(|rest| rest.trim_end().strip_suffix('"'));
            sheet.put(row, column, unquoted.unwrap_or(field), false)?;
        }
        row += 1;
        start = end;
    }
    Ok(sheet)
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
