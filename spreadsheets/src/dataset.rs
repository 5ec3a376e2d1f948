//! A list, as people save one: a row of headings, perhaps under a title, and rows of text.

mod doubts;
mod structured;

use std::collections::{BTreeMap, BTreeSet, HashSet};

use domain::field::Grid;
use serde::Deserialize;

use crate::Result;
use crate::read::{self, Sheet, refuse};

/// The headings are looked for among this many rows.
const FIRST_ROWS: usize = 200;
const MAX_GRID_CELLS: usize = 2_000_000;

#[derive(Debug, Default, Deserialize)]
pub struct Options {
    /// The first that has anything, if none is named.
    pub sheet: Option<String>,
    /// From 1, where it is not found by itself.
    pub heading_row: Option<usize>,
}

pub struct Reading {
    pub grid: Grid,
    /// Cells and rows that may not mean what their author thinks. They are kept as they are.
    pub warnings: Vec<String>,
}

pub fn read(bytes: &[u8], options: &Options) -> Result<Grid> {
    Ok(read_with_warnings(bytes, options)?.grid)
}

pub fn read_with_warnings(bytes: &[u8], options: &Options) -> Result<Reading> {
    if let Some(reading) = structured::read(bytes) {
        return reading;
    }

    let sheets = read::sheets(bytes, &|_| false)?;
    let sheet = choose_sheet(&sheets, options.sheet.as_deref())?;
    let top = options.heading_row.unwrap_or_else(|| heading_row(sheet));
    let Some(headings) = sheet.rows.get(&top) else {
        return refuse(format!("row {top} has no headings"));
    };

    let table = sheet.rows.range(top..).map(|(_, row)| row);
    let used_columns: BTreeSet<_> = table.clone().flat_map(BTreeMap::keys).collect();
    if used_columns.len() * sheet.rows.len() > MAX_GRID_CELLS {
        return refuse(format!(
            "a dataset may have at most {MAX_GRID_CELLS} cells, counting the empty ones"
        ));
    }

    let mut columns = Vec::new();
    let mut seen = HashSet::new();
    for &column in &used_columns {
        let name = match headings.get(column) {
            Some(heading) => heading.text.replace('\n', " "),
            None => format!("column_{}", column + 1),
        };
        if !seen.insert(name.clone()) {
            return refuse(format!("row {top}: the heading {name:?} is there twice"));
        }
        columns.push(name);
    }

    let mut rows = Vec::new();
    for row in table.skip(1) {
        let text = |column| {
            row.get(column)
                .map_or(String::new(), |cell| cell.text.clone())
        };
        rows.push(used_columns.iter().copied().map(text).collect());
    }
    // A failed export must not empty the list on every device.
    if rows.is_empty() {
        return refuse(format!(
            "there are no rows under the headings, which are in row {top}"
        ));
    }
    let grid = Grid::new(columns, rows);
    let row_numbers: Vec<_> = sheet
        .rows
        .range(top + 1..)
        .map(|(number, _)| *number)
        .collect();
    let mut warnings = doubts::about(&grid, &row_numbers);
    for (number, _) in sheet.rows.range(..top) {
        warnings.push(format!(
            "row {number}: it is above the headings, and was left out"
        ));
    }
    for other in sheets.iter().filter(|other| {
        other.name != sheet.name && !other.rows.is_empty() && options.sheet.is_none()
    }) {
        warnings.push(format!("the sheet {:?} was not read", other.name));
    }
    Ok(Reading { grid, warnings })
}

fn choose_sheet<'a>(sheets: &'a [Sheet], name: Option<&str>) -> Result<&'a Sheet> {
    let found = sheets.iter().find(|sheet| match name {
        Some(name) => sheet.name.eq_ignore_ascii_case(name),
        None => !sheet.rows.is_empty(),
    });
    match (found, name) {
        (Some(sheet), _) => Ok(sheet),
        (None, Some(name)) => refuse(format!("there is no sheet {name:?}")),
        (None, None) => refuse("the file is empty"),
    }
}

/// The first row that has a cell over each column that is commonly filled. A title has fewer.
fn heading_row(sheet: &Sheet) -> usize {
    let rows: Vec<_> = sheet.rows.iter().take(FIRST_ROWS).collect();
    let mut cells_by_column = BTreeMap::<usize, usize>::new();
    for (_, row) in &rows {
        for column in row.keys() {
            *cells_by_column.entry(*column).or_default() += 1;
        }
    }
    cells_by_column.retain(|_, cells| *cells > 1 && *cells * 10 > rows.len());
    let common: Vec<_> = cells_by_column.into_keys().collect();

    for &(number, row) in &rows {
        let covered = common
            .iter()
            .filter(|column| row.contains_key(column))
            .count();
        let missing = common.len() - covered;
        // One column may lack its heading, as the index that some programs write does.
        if missing == 0 || (missing == 1 && covered >= 3) {
            return *number;
        }
    }
    rows.first().map_or(1, |(number, _)| **number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_is_the_same_however_it_was_saved() {
        let clean = read(
            "clave,nombre,área\n007,Caña,\"1,5\"\n7,\"Río, alto\",\n".as_bytes(),
            &Options::default(),
        )
        .unwrap();
        assert_eq!(clean.rows, [["007", "Caña", "1,5"], ["7", "Río, alto", ""]]);
        let semicolons = "Fincas, zafra 2026;;\r\n\r\nclave;nombre;área\r\n007;Caña;1,5\r\n7;Río, alto;\r\n;;\r\n";
        let tabs = "\u{feff}clave\tnombre\tárea\n007\tCaña\t1,5\n7\tRío, alto\t\n";
        let mut book = rust_xlsxwriter::Workbook::new();
        let rows = [
            ["Fincas", "", ""],
            ["clave", "nombre", "área"],
            ["007", "Caña", "1,5"],
            ["7", "Río, alto", ""],
        ];
        book.add_worksheet()
            .write_row_matrix(1, 1, rows)
            .unwrap()
            .write(4, 1, 7)
            .unwrap();
        for bytes in [
            format!("\u{feff}{semicolons}").into_bytes(),
            encoding_rs::WINDOWS_1252.encode(semicolons).0.into(),
            tabs.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            book.save_to_buffer().unwrap(),
        ] {
            assert_eq!(read(&bytes, &Options::default()).unwrap(), clean);
        }
    }

    #[test]
    fn a_stray_byte_or_another_scripts_code_page_does_not_garble_the_text() {
        let name = |bytes: &[u8]| read(bytes, &Options::default()).unwrap().rows[0][1].clone();
        assert_eq!(
            name(&["id,nombre\n1,Caña del Río ".as_bytes(), b"\x96"].concat()),
            "Caña del Río –"
        );
        for (encoding, text) in [
            (encoding_rs::WINDOWS_1251, "Сахарный тростник у реки"),
            (encoding_rs::GBK, "河边的甘蔗田，今年的收成很好"),
        ] {
            assert_eq!(
                name(&encoding.encode(&format!("id,name\n1,{text}\n")).0),
                text
            );
        }
    }

    #[test]
    fn a_column_with_no_heading_is_kept_and_a_repeated_heading_is_refused() {
        let grid = read(b"a,b\n1,2,x\n3,4\n", &Options::default()).unwrap();
        assert_eq!(
            (&grid.columns[2][..], &grid.rows[0][2][..]),
            ("column_3", "x")
        );
        let error = read(b"a,a\n1,2\n", &Options::default()).unwrap_err();
        assert_eq!(error.to_string(), "row 1: the heading \"a\" is there twice");
    }
}
