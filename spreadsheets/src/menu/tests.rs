use super::*;

mod categories;
mod exports;
mod prices;
mod text;

const OPTIONS: Options = Options {
    decimal: None,
    price_column: None,
    minor_digits: 2,
};

fn lines(bytes: impl AsRef<[u8]>, options: &Options) -> Vec<String> {
    let line = |it: &ImportedProduct| format!("{} | {} | {}", it.category, it.name, it.price_cents);
    read(bytes.as_ref(), options)
        .unwrap()
        .products
        .iter()
        .map(line)
        .collect()
}

fn refusal(text: &str) -> String {
    read(text.as_bytes(), &OPTIONS).unwrap_err().to_string()
}

/// The skipped rows and then the warnings, each as `row: reason`.
fn remarks(bytes: impl AsRef<[u8]>) -> String {
    let file = read(bytes.as_ref(), &OPTIONS).unwrap();
    let all = file.skipped.iter().chain(&file.warnings);
    let lines: Vec<_> = all.map(|it| format!("{}: {}", it.row, it.reason)).collect();
    lines.join("\n")
}

#[track_caller]
fn assert_remark(bytes: impl AsRef<[u8]>, expected: &str) {
    let remarks = remarks(bytes);
    assert!(remarks.contains(expected), "{remarks}");
}

/// A workbook from each sheet's name and rows, with `;` between cells. A name that starts with a dot is hidden.
fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, text) in sheets {
        let sheet = book.add_worksheet();
        sheet.set_name(*name).unwrap();
        sheet.set_hidden(name.starts_with('.'));
        for (row, line) in (0..).zip(text.lines()) {
            for (column, cell) in (0..).zip(line.split(';')) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = "Categoría,Nombre,Precio\nPostres,Piña al ron,\"24,50 €\"\n";
    let messy = "Carta de 2026;;\r\n\r\n CATEGORIA ;NOMBRE;Precio (€)\r\n;;\r\nPostres; Pin\u{303}a al  ron ;24,50\u{a0}€\r\n";
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let mut book = crate::write::Xlsx::default()
        .with_table("Menu", &["Category", "Item Name", "Price"])
        .unwrap();
    book.row(
        0,
        &[
            crate::write::Cell::Text("Postres"),
            crate::write::Cell::Text("Piña al ron"),
            crate::write::Cell::Number("24.500000000000004"),
        ],
    )
    .unwrap();
    let mut xlsx = Vec::new();
    book.finish(&mut xlsx).unwrap();
    for bytes in [
        clean.into(),
        messy.into(),
        format!("\u{feff}{clean}").into(),
        encoding_rs::WINDOWS_1252.encode(clean).0.into(),
        utf16(&format!("\u{feff}{}", messy.replace(';', "\t"))),
        utf16(clean),
        xlsx,
    ] {
        assert_eq!(lines(bytes, &OPTIONS), ["Postres | Piña al ron | 2450"]);
    }
}

#[test]
fn a_price_is_read_exactly_or_its_row_is_skipped() {
    let price = |text: &str| {
        read(format!("name;price\nA;1\nB;{text}").as_bytes(), &OPTIONS)
            .unwrap()
            .products
            .get(1)
            .map(|it| it.price_cents.0)
    };
    for (text, cents) in [
        ("R$ 18,00", 1800),
        ("$1,234.50", 123_450),
        ("1.234,5", 123_450),
        ("1 500", 150_000),
        ("S/. 12", 1200),
        ("Q.5", 500),
        ("$.50", 50),
        ("1.234.567", 123_456_700),
        ("12,-", 1200),
        ("0", 0),
    ] {
        assert_eq!(price(text), Some(cents), "{text}");
    }
    for text in [
        "-5",
        "(5)",
        "16 o 20",
        "16/20",
        "desde 5",
        "15 mil",
        "5k",
        "12/kg",
        "10%",
        "1e3",
        "0.125",
        "1.2.3",
        "12 50",
        "variable",
        "99999999999999999999",
    ] {
        assert_eq!(price(text), None, "{text}");
    }
}

#[test]
fn an_ambiguous_price_is_settled_by_its_neighbours_a_flag_or_the_currency_and_never_guessed() {
    let file = "nome;preço\nA;1.500";
    assert!(refusal(file).contains("row 2") && refusal(file).contains("--decimal"));
    assert_eq!(
        lines(format!("{file}\nB;12,50"), &OPTIONS)[0],
        "General | A | 150000"
    );
    assert_eq!(
        lines(
            file,
            &Options {
                decimal: Some(Decimal::Point),
                ..OPTIONS
            }
        ),
        ["General | A | 150"]
    );
    assert_eq!(
        lines(
            file,
            &Options {
                minor_digits: 0,
                ..OPTIONS
            }
        ),
        ["General | A | 1500"]
    );
}

#[test]
fn variants_of_square_and_loyverse_become_products() {
    let square = "Item Name,Variation Name,Categories,Price,Price Downtown,Archived
Tea,Regular,\"HOT (ABCDEFGHIJKLMNOPQRSTUVW2), NEW\",3.45,,N\nSauce,Tahini,SIDES > DIPS,1,,N\nOld,Regular,HOT,1,,Y";
    assert_eq!(
        lines(square, &OPTIONS),
        ["HOT | Tea | 345", "SIDES | Sauce - Tahini | 100"]
    );
    let loyverse = "Handle,Nombre,Categoria,Opción 1 valor,Precio [Centro],Precio [Puerto]\nnapo,Napo,Pizzas,PEQ,13,15\nnapo,,,MED,17,19";
    assert!(refusal(loyverse).contains("--price-column"));
    let port = Options {
        price_column: Some("precio [puerto]".into()),
        ..OPTIONS
    };
    assert_eq!(
        lines(loyverse, &port),
        ["Pizzas | Napo - PEQ | 1500", "Pizzas | Napo - MED | 1900"]
    );
}

#[test]
fn whatever_is_not_taken_is_reported_by_the_row_that_a_spreadsheet_shows() {
    let text = "nombre,alergenos,foto,precio\n\nPOSTRES\n\"Flan\nde coco\",🥛,flan.png,4\nHelado,🥛,,\nTarta,,,18,50\n";
    let file = read(text.as_bytes(), &OPTIONS).unwrap();
    assert_eq!(lines(text, &OPTIONS), ["POSTRES | Flan de coco | 400"]);
    assert_eq!(
        file.skipped.iter().map(|it| it.row).collect::<Vec<_>>(),
        [3, 5, 6]
    );
    assert_eq!(
        (file.warnings[0].row, file.unread_columns[0].as_str()),
        (4, "alergenos")
    );
}

#[test]
fn a_file_that_is_no_menu_is_refused_with_the_cause() {
    for (text, cause) in [
        ("Id;Categoria;Plato\n1;Parrilla;Asado", "no price column"),
        ("", "empty"),
        ("PK\u{3}\u{4}broken", "not a readable"),
        ("%PDF\u{1}\u{2}", "not a CSV"),
        ("name,price\n\"A,1\nB,2\n", "never closed"),
    ] {
        assert!(refusal(text).contains(cause), "{}", refusal(text));
    }
}

#[test]
fn a_table_with_too_many_headings_is_refused() {
    let file = format!("Name,Price{}\nTea,2", ",Size".repeat(999));
    assert!(refusal(&file).contains("at most 1000 headings"));
}
