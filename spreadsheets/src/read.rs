//! From a file's bytes to rows of trimmed text, whatever saved it. The name of the file plays no part.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};

use calamine::{Data, Reader, SheetVisible, Sheets};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::{Error, Result};

pub const MAX_FILE_BYTES: usize = 16 << 20;
const MAX_UNPACKED_BYTES: u64 = 64 << 20;
const MAX_CELLS: usize = 1_000_000;
const MAX_ROWS: usize = 200_000;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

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
    is_hidden: bool,
    pub rows: BTreeMap<usize, BTreeMap<usize, Field>>,
    cells: usize,
}

impl Sheet {
    fn put(&mut self, row: usize, column: usize, text: &str, is_number: bool) -> Result<()> {
        let text = text
            .replace("\r\n", "\n")
            .replace(['\u{feff}', '\u{200b}'], "")
            .replace(['\u{a0}', '\u{202f}'], " ");
        if !text.trim().is_empty() {
            self.cells += 1;
            self.rows.entry(row + 1).or_default().insert(
                column,
                Field {
                    text: text.trim().nfc().collect(),
                    is_number,
                },
            );
        }
        let is_within = self.cells <= MAX_CELLS && self.rows.len() <= MAX_ROWS;
        if is_within {
            Ok(())
        } else {
            refuse(format!(
                "a file may have at most {MAX_CELLS} cells, and {MAX_ROWS} rows on a sheet"
            ))
        }
    }

    fn put_data(&mut self, row: usize, column: usize, data: &Data) -> Result<()> {
        match data {
            // Excel shows 15 digits, and its sums carry noise beyond them.
            Data::Float(number) => self.put(
                row,
                column,
                &format!("{number:.14e}")
                    .parse()
                    .unwrap_or(*number)
                    .to_string(),
                true,
            ),
            Data::DateTime(moment) => {
                let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
                let text = match (moment.as_f64() < 1.0, hour + minute + second) {
                    (true, _) => format!("{hour:02}:{minute:02}"),
                    (false, 0) => format!("{year}-{month:02}-{day:02}"),
                    (false, _) => {
                        format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
                    }
                };
                self.put(row, column, &text, false)
            }
            Data::Bool(value) => {
                self.put(row, column, if *value { "TRUE" } else { "FALSE" }, false)
            }
            _ => self.put(row, column, &data.to_string(), matches!(data, Data::Int(_))),
        }
    }
}

pub(crate) fn refuse<T>(cause: impl ToString) -> Result<T> {
    Err(Error::Refused(cause.to_string()))
}

/// A workbook's visible sheets, or the one sheet of a text file. `is_heading` helps to find its delimiter.
pub fn sheets(bytes: &[u8], is_heading: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    Ok(all_sheets(bytes, is_heading)?
        .into_iter()
        .filter(|sheet| !sheet.is_hidden)
        .collect())
}

/// The same, with the hidden ones.
pub fn all_sheets(bytes: &[u8], is_heading: &dyn Fn(&str) -> bool) -> Result<Vec<Sheet>> {
    match bytes {
        _ if bytes.len() > MAX_FILE_BYTES => refuse(format!(
            "the file is over the limit of {MAX_FILE_BYTES} bytes"
        )),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            std::panic::catch_unwind(|| workbook(bytes))
                .unwrap_or_else(|_| Err(damaged("it is malformed")))
        }
        _ => Ok(vec![delimited(&decode(bytes)?, is_heading)?]),
    }
}

/// A text file, in any encoding that a CSV file may have.
pub fn plain_text(bytes: &[u8]) -> Result<String> {
    let text = decode(bytes)
        .ok()
        .filter(|text| !text.starts_with("%PDF") && !text.starts_with("{\\rtf"));
    text.map_or_else(
        || refuse("this is not a text file. Save it as plain text (.txt) or Markdown (.md)"),
        Ok,
    )
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Refused(format!(
        "this is not a readable XLS or XLSX file, or it has a password: {cause}"
    ))
}

fn workbook(bytes: &[u8]) -> Result<Vec<Sheet>> {
    if let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) {
        let mut room = MAX_UNPACKED_BYTES;
        for n in 0..archive.len() {
            room -= std::io::copy(
                &mut archive.by_index(n).map_err(damaged)?.take(room),
                &mut std::io::sink(),
            )
            .map_err(damaged)?;
        }
        if room == 0 {
            return refuse(format!(
                "the file unpacks to more than {MAX_UNPACKED_BYTES} bytes"
            ));
        }
    }
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;
    let found = book
        .sheets_metadata()
        .iter()
        .filter(|it| it.typ == calamine::SheetType::WorkSheet);
    let sheet = |it: &calamine::Sheet| Sheet {
        name: it.name.clone(),
        is_hidden: it.visible != SheetVisible::Visible,
        ..Sheet::default()
    };
    let mut sheets = found.map(sheet).collect::<Vec<_>>();
    let mut cells_so_far = 0;
    for sheet in &mut sheets {
        sheet.cells = cells_so_far;
        if let Sheets::Xlsx(xlsx) = &mut book {
            // Cell by cell, since one stray cell far away would make a whole range enormous.
            let mut cells = xlsx.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell().map_err(damaged)? {
                let (row, column) = cell.get_position();
                sheet.put_data(
                    row as usize,
                    column as usize,
                    &cell.get_value().clone().into(),
                )?;
            }
        } else {
            let range = book.worksheet_range(&sheet.name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            range.used_cells().try_for_each(|(row, column, data)| {
                sheet.put_data(top as usize + row, left as usize + column, data)
            })?;
        }
        cells_so_far = sheet.cells;
    }
    Ok(sheets)
}

/// By its byte-order mark; or as UTF-16 if every other byte is zero; or as UTF-8 if it is valid; or else as Windows-1252,
/// unless it has whole words that are not ASCII, as only other scripts do.
fn decode(bytes: &[u8]) -> Result<String> {
    let zeros_from = |first: usize| {
        bytes
            .iter()
            .skip(first)
            .step_by(2)
            .filter(|byte| **byte == 0)
            .count()
    };
    let encoding = match Encoding::for_bom(bytes) {
        Some((encoding, _)) => encoding,
        None if zeros_from(1) > bytes.len() / 4 => UTF_16LE,
        None if zeros_from(0) > bytes.len() / 4 => UTF_16BE,
        None if str::from_utf8(bytes).is_ok() => UTF_8,
        None if is_mostly_utf8(bytes) => UTF_8,
        None if bytes
            .windows(4)
            .any(|word| word.iter().all(|byte| !byte.is_ascii())) =>
        {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(bytes, true);
            detector.guess(None, Utf8Detection::Deny)
        }
        None => WINDOWS_1252,
    };
    let (mut text, _, mut had_errors) = encoding.decode(bytes);
    if had_errors && encoding == UTF_8 {
        // A stray byte was pasted in from Windows.
        let chunks = bytes.utf8_chunks().map(|chunk| {
            chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
        });
        (text, had_errors) = (chunks.collect(), false);
    }
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    if had_errors || text.contains(|c: char| c.is_control() && !c.is_ascii_whitespace()) {
        return refuse(
            "this is not a CSV, TSV, XLS or XLSX file, or its encoding is unknown. Save it as XLSX or as CSV UTF-8",
        );
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let balance = |chunk: std::str::Utf8Chunk| {
        chunk.valid().chars().filter(|c| !c.is_ascii()).count() as i64
            - chunk.invalid().len() as i64
    };
    bytes.utf8_chunks().map(balance).sum::<i64>() > 0
}

fn delimited(text: &str, is_heading: &dyn Fn(&str) -> bool) -> Result<Sheet> {
    let reader = |delimiter| {
        csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes())
    };
    // The one that shows the most headings, or else that gives the most rows one width.
    let fit = |delimiter: &u8| {
        let records: Vec<_> = reader(*delimiter)
            .into_records()
            .take(50)
            .flatten()
            .collect();
        let headings = records
            .iter()
            .map(|record| record.iter().filter(|field| is_heading(field)).count())
            .max();
        let widths = || {
            records
                .iter()
                .map(csv::StringRecord::len)
                .filter(|width| *width > 1)
        };
        let alike = widths()
            .map(|width| (widths().filter(|other| *other == width).count(), width))
            .max();
        // Where most rows have no delimiter at all, the file has one column, and a comma in it is text.
        (
            headings,
            alike.filter(|(rows, _)| rows * 2 > records.len() || *delimiter != b','),
            *delimiter == b'\t',
        )
    };
    let delimiter = DELIMITERS.into_iter().rev().max_by_key(fit).unwrap_or(b',');
    let mut sheet = Sheet::default();
    let mut reader = reader(delimiter);
    let mut record = csv::StringRecord::new();
    let mut row = 0;
    let mut start = 0;
    while reader.read_record(&mut record).or_else(refuse)? {
        let raw = &text[start..reader.position().byte() as usize];
        // The reader passes over empty lines, which a spreadsheet counts as rows.
        row += raw.len() - raw.trim_start_matches('\n').len();
        if raw.matches('"').count() % 2 == 1 && raw.trim().contains('\n') {
            return refuse(format!("row {}: a quotation mark is never closed", row + 1));
        }
        for (column, field) in record.iter().enumerate() {
            // After a space, the reader takes quotation marks for text.
            let quoted = field
                .strip_prefix(" \"")
                .and_then(|rest| rest.trim_end().strip_suffix('"'));
            sheet.put(row, column, quoted.unwrap_or(field), false)?;
        }
        (row, start) = (row + 1, start + raw.len());
    }
    Ok(sheet)
}
