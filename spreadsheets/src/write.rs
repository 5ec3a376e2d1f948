//! Writing typed rows, in memory that does not grow with their number.

use std::borrow::Cow;
use std::io::{self, Write};

use chrono::{Datelike, NaiveDate, NaiveDateTime};
use rust_xlsxwriter::{Format, Workbook, Worksheet, XlsxError};

use crate::{Error, Result};

const SHEET_ROWS: u64 = 1_048_575;
/// Excel keeps this many digits of a number.
const EXACT_DIGITS: usize = 15;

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

/// UTF-8 with a byte-order mark and CRLF. With semicolons, numbers have a decimal comma, as that Excel expects.
pub struct Csv<W: Write> {
    writer: csv::Writer<W>,
    delimiter: u8,
}

impl<W: Write> Csv<W> {
    pub fn new(mut out: W, delimiter: u8, headings: &[impl AsRef<str>]) -> io::Result<Self> {
        out.write_all("\u{feff}".as_bytes())?;
        let writer = csv::WriterBuilder::new().delimiter(delimiter).terminator(csv::Terminator::CRLF).from_writer(out);
        let mut csv = Self { writer, delimiter };
        csv.row(&headings.iter().map(|heading| Cell::Text(heading.as_ref())).collect::<Vec<_>>())?;
        Ok(csv)
    }

    pub fn row(&mut self, cells: &[Cell]) -> io::Result<()> {
        let could_run =
            |text: &str| text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        let fields = cells.iter().map(|cell| match cell {
            Cell::Text(text) if could_run(text) => format!("'{text}"),
            Cell::Number(digits) if self.delimiter == b';' => digits.replace('.', ","),
            _ => cell.text().into(),
        });
        self.writer.write_record(fields).map_err(|error| match error.into_kind() {
            csv::ErrorKind::Io(error) => error,
            other => io::Error::other(format!("{other:?}")),
        })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

/// Rows that do not fit one sheet go on in the next.
pub struct Xlsx {
    book: Workbook,
    headings: Vec<String>,
    rows: u64,
    date: Format,
    time: Format,
}

impl Xlsx {
    pub fn new(headings: &[impl AsRef<str>]) -> Result<Self> {
        let [date, time] = ["yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss"].map(|format| Format::new().set_num_format(format));
        let headings = headings.iter().map(|heading| heading.as_ref().into()).collect();
        let mut xlsx = Self { book: Workbook::new(), headings, rows: 0, date, time };
        xlsx.add_sheet()?;
        Ok(xlsx)
    }

    fn add_sheet(&mut self) -> Result<()> {
        let sheet = self.book.add_worksheet_with_constant_memory()?.set_freeze_panes(1, 0)?;
        for (column, heading) in (0..).zip(&self.headings) {
            sheet.set_column_width(column, 20)?.write_string_with_format(
                0,
                column,
                heading,
                &Format::new().set_bold(),
            )?;
        }
        Ok(())
    }

    pub fn row(&mut self, cells: &[Cell]) -> Result<()> {
        if self.rows > 0 && self.rows.is_multiple_of(SHEET_ROWS) {
            self.add_sheet()?;
        }
        let sheet = self.book.worksheet_from_index((self.rows / SHEET_ROWS) as usize)?;
        let row = (self.rows % SHEET_ROWS) as u32 + 1;
        self.rows += 1;
        for (column, cell) in cells.iter().enumerate() {
            let written = write_cell(sheet, (row, column as u16), cell, (&self.date, &self.time));
            written.map_err(|cause| Error::Unwritable { row: self.rows, column: column + 1, cause })?;
        }
        Ok(())
    }

    pub fn finish(mut self, out: impl Write + Send) -> Result<()> {
        Ok(self.book.save_to_writer(out)?)
    }
}

/// What Excel cannot hold exactly, a long number or a date before 1900, is written as text.
fn write_cell(
    sheet: &mut Worksheet,
    (row, column): (u32, u16),
    cell: &Cell,
    formats: (&Format, &Format),
) -> Result<(), XlsxError> {
    let is_exact = |digits: &str| digits.contains('.') || digits.trim_start_matches('-').len() <= EXACT_DIGITS;
    let number = |digits: &str| digits.parse::<f64>().ok().filter(|number| number.is_finite() && is_exact(digits));
    match *cell {
        Cell::Empty => return Ok(()),
        Cell::Number(digits) if number(digits).is_some() => sheet.write(row, column, number(digits)),
        Cell::Bool(value) => sheet.write_boolean(row, column, value),
        Cell::Date(date) if date.year() >= 1900 => sheet.write_datetime_with_format(row, column, date, formats.0),
        Cell::Time(time) if time.year() >= 1900 => sheet.write_datetime_with_format(row, column, time, formats.1),
        _ => sheet.write_string(row, column, cell.text()),
    }
    .map(drop)
}
