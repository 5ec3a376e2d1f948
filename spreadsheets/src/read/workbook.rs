//! XLS and XLSX files.

use std::io::{self, Cursor, Read};

use calamine::{Data, ExcelDateTime, Reader, SheetType, SheetVisible, Sheets};

use super::{Sheet, refuse};
use crate::{Error, Result};

const MAX_UNPACKED_BYTES: u64 = 64 << 20;
const XLSX_SIGNATURE: &[u8] = b"PK\x03\x04";
const XLS_SIGNATURE: &[u8] = b"\xd0\xcf\x11\xe0";

pub(super) fn has_signature(bytes: &[u8]) -> bool {
    bytes.starts_with(XLSX_SIGNATURE) || bytes.starts_with(XLS_SIGNATURE)
}

pub(super) fn read(bytes: &[u8]) -> Result<Vec<Sheet>> {
    // A malformed file can make the parser panic.
    match std::panic::catch_unwind(|| read_sheets(bytes)) {
        Ok(result) => result,
        Err(_) => Err(damaged("it is malformed")),
    }
}

fn read_sheets(bytes: &[u8]) -> Result<Vec<Sheet>> {
    check_unpacked_size(bytes)?;
    let mut book = calamine::open_workbook_auto_from_rs(Cursor::new(bytes)).map_err(damaged)?;

    let mut sheets = Vec::<Sheet>::new();
    for metadata in book.sheets_metadata().to_owned() {
        if metadata.typ != SheetType::WorkSheet {
            continue;
        }
        let mut sheet = Sheet {
            name: metadata.name,
            is_hidden: metadata.visible != SheetVisible::Visible,
            cells: sheets.last().map_or(0, |previous| previous.cells),
            ..Sheet::default()
        };
        read_cells(&mut book, &mut sheet)?;
        sheets.push(sheet);
    }
    Ok(sheets)
}

/// Unpacks the archive to measure it, since the sizes that it declares may be false.
fn check_unpacked_size(bytes: &[u8]) -> Result<()> {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else {
        return Ok(());
    };

    let mut bytes_left = MAX_UNPACKED_BYTES;
    for n in 0..archive.len() {
        let mut file = archive.by_index(n).map_err(damaged)?.take(bytes_left);
        bytes_left -= io::copy(&mut file, &mut io::sink()).map_err(damaged)?;
    }
    if bytes_left == 0 {
        return refuse(format!(
            "the file unpacks to more than {MAX_UNPACKED_BYTES} bytes"
        ));
    }
    Ok(())
}

fn read_cells(book: &mut Sheets<Cursor<&[u8]>>, sheet: &mut Sheet) -> Result<()> {
    if let Sheets::Xlsx(xlsx) = book {
        // Cell by cell, since one stray cell far away would make a whole range enormous.
        let mut cells = xlsx.worksheet_cells_reader(&sheet.name).map_err(damaged)?;
        while let Some(cell) = cells.next_cell().map_err(damaged)? {
            let (row, column) = cell.get_position();
            let data = Data::from(cell.get_value().clone());
            put_cell(sheet, row as usize, column as usize, &data)?;
        }
        return Ok(());
    }

    let range = book.worksheet_range(&sheet.name).map_err(damaged)?;
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, data) in range.used_cells() {
        put_cell(sheet, top as usize + row, left as usize + column, data)?;
    }
    Ok(())
}

fn put_cell(sheet: &mut Sheet, row: usize, column: usize, data: &Data) -> Result<()> {
    let text = match data {
        Data::Float(number) => number_text(*number),
        Data::DateTime(moment) => date_time_text(moment),
        Data::Bool(true) => "TRUE".into(),
        Data::Bool(false) => "FALSE".into(),
        _ => data.to_string(),
    };
    let is_number = matches!(data, Data::Float(_) | Data::Int(_));
    sheet.put(row, column, &text, is_number)
}

/// Excel shows 15 digits, and its sums have rounding errors beyond them.
fn number_text(number: f64) -> String {
    let rounded = format!("{number:.14e}").parse().unwrap_or(number);
    rounded.to_string()
}

fn date_time_text(moment: &ExcelDateTime) -> String {
    let (year, month, day, hour, minute, second, _) = moment.to_ymd_hms_milli();
    let is_time_alone = moment.as_f64() < 1.0;
    let is_midnight = hour == 0 && minute == 0 && second == 0;
    if is_time_alone {
        format!("{hour:02}:{minute:02}")
    } else if is_midnight {
        format!("{year}-{month:02}-{day:02}")
    } else {
        format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
    }
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::Refused(format!(
        "this is not a readable XLS or XLSX file, or it has a password: {cause}"
    ))
}
