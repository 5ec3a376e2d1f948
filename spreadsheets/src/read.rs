//! From a file's bytes to rows of trimmed text, whatever saved it. The name of the file plays no part.

mod delimited;
mod encoding;
mod workbook;

use std::collections::BTreeMap;

use unicode_normalization::UnicodeNormalization;

use crate::{Error, Result};

pub const MAX_FILE_BYTES: usize = 16 << 20;
const MAX_CELLS: usize = 1_000_000;
const MAX_ROWS: usize = 200_000;

#[derive(Debug, Clone, Default)]
pub struct Field {
    pub text: String,
    /// Whether Excel stored it as a number, so that its point is surely a decimal one.
    pub is_number: bool,
}

/// The cells that are not blank, by row (from 1, as a spreadsheet shows it) and column (from 0).
#[derive(Debug, Default)]
pub struct Sheet {
    pub name: String,
    pub(crate) is_hidden: bool,
    pub rows: BTreeMap<usize, BTreeMap<usize, Field>>,
    /// For a text file: how many fields each row has, with the blank ones.
    pub(crate) widths: BTreeMap<usize, usize>,
    /// For a text file: what separates its fields.
    pub(crate) delimiter: Option<u8>,
    /// For a text file: its encoding, if that may be the wrong one.
    pub(crate) doubtful_encoding: Option<&'static str>,
    /// Counts the cells of earlier sheets too, since the limit is for the whole file.
    cells: usize,
}

impl Sheet {
    fn put(&mut self, row: usize, column: usize, text: &str, is_number: bool) -> Result<()> {
        let text = text
            .replace("\r\n", "\n")
            .replace(['\u{feff}', '\u{200b}'], "")
            .replace(['\u{a0}', '\u{202f}'], " ");
        let text: String = text.trim().nfc().collect();
        if !text.is_empty() {
            let cells = self.rows.entry(row + 1).or_default();
            cells.insert(column, Field { text, is_number });
            self.cells += 1;
        }

        if self.cells > MAX_CELLS || self.rows.len() > MAX_ROWS {
            return refuse(format!(
                "a file may have at most {MAX_CELLS} cells, and {MAX_ROWS} rows on a sheet"
            ));
        }
        Ok(())
    }
}

pub(crate) fn refuse<T>(cause: impl ToString) -> Result<T> {
    Err(Error::Refused(cause.to_string()))
}

/// A workbook's visible sheets, or the one sheet of a text file. `is_heading` helps to find its delimiter.
pub fn sheets(bytes: &[u8], is_heading: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    let mut sheets = all_sheets(bytes, is_heading)?;
    sheets.retain(|sheet| !sheet.is_hidden);
    Ok(sheets)
}

/// The same, with the hidden ones.
pub fn all_sheets(bytes: &[u8], is_heading: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    if bytes.len() > MAX_FILE_BYTES {
        return refuse(format!(
            "the file is over the limit of {MAX_FILE_BYTES} bytes"
        ));
    }
    if workbook::has_signature(bytes) {
        return workbook::read(bytes);
    }

    let decoded = encoding::decode(bytes)?;
    // A table may have control characters, as in a GS1 barcode. Only its headings tell it from a binary file.
    if let Err(refusal) = encoding::require_no_controls(&decoded.text)
        && !delimited::has_heading(&decoded.text, is_heading)
    {
        return Err(refusal);
    }
    let mut sheet = delimited::read(&decoded.text, is_heading)?;
    sheet.doubtful_encoding = decoded.doubtful_encoding;
    Ok(vec![sheet])
}

/// A text file, in any encoding that a CSV file may have.
pub fn plain_text(bytes: &[u8]) -> Result<String> {
    if let Ok(encoding::Decoded { text, .. }) = encoding::decode(bytes)
        && encoding::require_no_controls(&text).is_ok()
        && !text.starts_with("%PDF")
        && !text.starts_with("{\\rtf")
    {
        return Ok(text);
    }
    refuse("this is not a text file. Save it as plain text (.txt) or Markdown (.md)")
}
