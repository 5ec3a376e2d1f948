//! Writing typed rows, in memory that does not grow with their number.

use std::borrow::Cow;
use std::io::{self, Write};

use chrono::{Datelike, NaiveDate, NaiveDateTime};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use crate::{Error, Result};

/// What a sheet holds below its headings.
const SHEET_ROWS: u64 = 1_048_575;
/// Excel keeps this many digits of a number.
const EXACT_DIGITS: usize = 15;

/// A cell holds 32,767 UTF-16 units, which is at least so many characters.
const CELL_CHARS: usize = 16_000;
const CELL_UNITS: usize = 32_767;
const LONG_VALUES: &str = "long values";

/// One value of a row. Its type decides how a spreadsheet shows it.
#[derive(Debug, Clone, Copy)]
pub enum Cell<'a> {
    Empty,
    Text(&'a str),
    /// Decimal digits, with a point.
    Number(&'a str),
    Bool(bool),
    Date(NaiveDate),
    Time(NaiveDateTime),
}

impl Cell<'_> {
    fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Empty => "".into(),
            Self::Text(text) | Self::Number(text) => (*text).into(),
            Self::Bool(value) => value.to_string().to_uppercase().into(),
            Self::Date(date) => date.to_string().into(),
            Self::Time(time) => time.format("%F %T").to_string().into(),
        }
    }
}

/// UTF-8 with a byte-order mark and CRLF. With semicolons, numbers have a decimal comma, as that
/// Excel expects.
pub struct Csv<W: Write> {
    writer: csv::Writer<W>,
    delimiter: u8,
    is_exact: bool,
}

/// Whether a spreadsheet could take it for a formula. It cannot take a plain number for one, nor a point's coordinates.
fn could_run(text: &str) -> bool {
    if text.starts_with(['\t', '\r']) {
        return true;
    }
    if !text.trim_start().starts_with(['=', '+', '-', '@']) {
        return false;
    }

    let is_number = |word: &&str| {
        let digits = word.strip_prefix(['+', '-']).unwrap_or(word);
        digits
            .bytes()
            .all(|byte| byte.is_ascii_digit() || byte == b'.')
            && digits.parse::<f64>().is_ok()
    };
    let words: Vec<_> = text
        .split([' ', ';'])
        .filter(|word| !word.is_empty())
        .collect();
    // With a sign before each, they would be a sum.
    let is_sum = words.len() > 1 && words.iter().all(|word| word.starts_with(['+', '-']));
    is_sum || !words.iter().all(is_number)
}

impl<W: Write> Csv<W> {
    /// Writes the byte-order mark and the headings.
    pub fn new(mut out: W, delimiter: u8, headings: &[impl AsRef<str>]) -> io::Result<Self> {
        out.write_all("\u{feff}".as_bytes())?;
        Self::start(out, delimiter, false, headings)
    }

    /// For programs: no byte-order mark, and no value is altered. A spreadsheet may run a formula in it.
    pub fn exact(out: W, delimiter: u8, headings: &[impl AsRef<str>]) -> io::Result<Self> {
        Self::start(out, delimiter, true, headings)
    }

    fn start(
        out: W,
        delimiter: u8,
        is_exact: bool,
        headings: &[impl AsRef<str>],
    ) -> io::Result<Self> {
        let writer = csv::WriterBuilder::new()
            .delimiter(delimiter)
            .terminator(csv::Terminator::CRLF)
            .from_writer(out);
        let mut csv = Self {
            writer,
            delimiter,
            is_exact,
        };
        let headings: Vec<_> = headings
            .iter()
            .map(|heading| Cell::Text(heading.as_ref()))
            .collect();
        csv.row(&headings)?;
        Ok(csv)
    }

    /// Writes a row. Text that a spreadsheet could take for a formula gets a leading apostrophe.
    pub fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        let fields = cells.iter().map(|cell| match cell {
            _ if self.is_exact => cell.text().into(),
            Cell::Text(text) if could_run(text) => format!("'{text}"),
            Cell::Number(digits) if self.delimiter == b';' => digits.replace('.', ","),
            _ => cell.text().into(),
        });
        self.writer
            .write_record(fields)
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => error,
                other => io::Error::other(format!("{other:?}")),
            })
    }

    /// Flushes the output.
    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Tables, each on its own sheet. Rows that do not fit it go on in another.
pub struct Xlsx {
    book: Workbook,
    tables: Vec<Table>,
    formats: Formats,
    /// The table that holds the values that fit no cell, once there is one.
    long_values: Option<usize>,
}

struct Formats {
    date: Format,
    time: Format,
}

struct Table {
    name: String,
    headings: Vec<String>,
    sheet: usize,
    rows: u64,
}

impl Default for Xlsx {
    fn default() -> Self {
        Self {
            book: Workbook::new(),
            tables: vec![],
            long_values: None,
            formats: Formats {
                date: Format::new().set_num_format("yyyy-mm-dd"),
                time: Format::new().set_num_format("yyyy-mm-dd hh:mm:ss"),
            },
        }
    }
}

impl Xlsx {
    /// Tables are numbered from 0, in the order in which they are added.
    pub fn with_table(mut self, name: &str, headings: &[impl AsRef<str>]) -> Result<Self> {
        self.add_table(name, headings)?;
        Ok(self)
    }

    fn add_table(&mut self, name: &str, headings: &[impl AsRef<str>]) -> Result<usize> {
        self.tables.push(Table {
            name: sheet_name(name),
            headings: headings
                .iter()
                .map(|heading| heading.as_ref().into())
                .collect(),
            sheet: 0,
            rows: 0,
        });
        let table = self.tables.len() - 1;
        self.add_sheet(table)?;
        Ok(table)
    }

    fn add_sheet(&mut self, table: usize) -> Result<()> {
        let table = &mut self.tables[table];
        let sheets = self.book.worksheets();
        // Excel also refuses an empty name, and keeps "History" for itself.
        let taken = sheets
            .iter()
            .map(Worksheet::name)
            .chain(["History".into(), String::new()]);
        let is_taken = taken
            .map(|name| name.to_lowercase())
            .any(|name| name == table.name.to_lowercase());
        table.sheet = sheets.len();
        let name = if is_taken {
            format!("{} ({})", table.name, table.sheet + 1)
        } else {
            table.name.clone()
        };
        let sheet = self
            .book
            .add_worksheet_with_constant_memory()?
            .set_name(name)?
            .set_freeze_panes(1, 0)?;
        for (column, heading) in (0..).zip(&table.headings) {
            sheet
                .set_column_width(column, 20)?
                .write_string_with_format(0, column, heading, &Format::new().set_bold())?;
        }
        Ok(())
    }

    /// Adds a row to the table with this number. A text that fits no cell goes whole to another sheet, and its cell says where.
    pub fn row(&mut self, table: usize, cells: &[Cell]) -> Result<()> {
        let mut pointers = Vec::new();
        for (column, cell) in cells.iter().enumerate() {
            if let Cell::Text(text) = cell
                && text.len() > CELL_UNITS
                && text.encode_utf16().count() > CELL_UNITS
            {
                pointers.push((column, self.keep_long_value(table, column, text)?));
            }
        }
        let mut cells = Cow::from(cells);
        for (column, pointer) in &pointers {
            cells.to_mut()[*column] = Cell::Text(pointer);
        }
        self.write_row(table, &cells)
    }

    fn keep_long_value(&mut self, table: usize, column: usize, text: &str) -> Result<String> {
        let long_values = match self.long_values {
            Some(table) => table,
            None => self.add_table(LONG_VALUES, &["sheet", "row", "column", "value, in parts"])?,
        };
        self.long_values = Some(long_values);

        let Table {
            name,
            headings,
            rows,
            ..
        } = &self.tables[table];
        let mut texts = vec![
            name.clone(),
            (rows + 2).to_string(),
            headings[column].clone(),
        ];
        let characters: Vec<_> = text.chars().collect();
        texts.extend(characters.chunks(CELL_CHARS).map(String::from_iter));
        let cells: Vec<_> = texts.iter().map(|text| Cell::Text(text)).collect();
        self.write_row(long_values, &cells)?;

        let row = self.tables[long_values].rows + 1;
        Ok(format!(
            "Too long for a cell: see row {row} of the sheet \"{LONG_VALUES}\""
        ))
    }

    fn write_row(&mut self, table: usize, cells: &[Cell]) -> Result<()> {
        if self.tables[table].rows > 0 && self.tables[table].rows.is_multiple_of(SHEET_ROWS) {
            self.add_sheet(table)?;
        }
        let table = &mut self.tables[table];
        let sheet = self.book.worksheet_from_index(table.sheet)?;
        let row = (table.rows % SHEET_ROWS) as u32 + 1;
        table.rows += 1;
        for (column, cell) in cells.iter().enumerate() {
            let written = write_cell(sheet, row, column as u16, cell, &self.formats);
            written.map_err(|cause| Error::Unwritable {
                row: table.rows,
                column: column + 1,
                cause,
            })?;
        }
        Ok(())
    }

    /// Writes the whole file.
    pub fn finish(mut self, out: impl Write + Send) -> Result<()> {
        Ok(self.book.save_to_writer(out)?)
    }
}

/// Within Excel's 31 characters, with room left for a number that tells two sheets apart.
fn sheet_name(name: &str) -> String {
    let is_allowed = |c: char| c.is_alphanumeric() || c == ' ';
    name.chars()
        .map(|c| if is_allowed(c) { c } else { '_' })
        .take(25)
        .collect()
}

fn exact_number(digits: &str) -> Option<f64> {
    let is_exact = digits.contains('.') || digits.trim_start_matches('-').len() <= EXACT_DIGITS;
    let number: f64 = digits.parse().ok()?;
    if is_exact && number.is_finite() {
        Some(number)
    } else {
        None
    }
}

/// What Excel cannot hold exactly, a long number or a date before 1900, is written as text.
fn write_cell(
    sheet: &mut Worksheet,
    row: u32,
    column: u16,
    cell: &Cell,
    formats: &Formats,
) -> Result<(), XlsxError> {
    match *cell {
        Cell::Empty => return Ok(()),
        Cell::Number(digits) => match exact_number(digits) {
            Some(number) => sheet.write_number(row, column, number)?,
            None => sheet.write_string(row, column, digits)?,
        },
        Cell::Bool(value) => sheet.write_boolean(row, column, value)?,
        Cell::Date(date) if date.year() >= 1900 => {
            sheet.write_datetime_with_format(row, column, date, &formats.date)?
        }
        Cell::Time(time) if time.year() >= 1900 => {
            sheet.write_datetime_with_format(row, column, time, &formats.time)?
        }
        _ => sheet.write_string(row, column, cell.text())?,
    };
    Ok(())
}
