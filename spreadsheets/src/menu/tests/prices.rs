use super::*;

fn with_price_column(heading: &str) -> Options {
    Options {
        price_column: Some(heading.into()),
        ..OPTIONS
    }
}

#[test]
fn one_price_with_cents_does_not_turn_thousands_into_units() {
    for (file, decimal) in [
        ("Plato;Precio\nLomo;12.000\nChicle;80.25", Decimal::Comma),
        ("Plato;Precio\nLomo;12,000\nChicle;80,25", Decimal::Point),
    ] {
        assert!(refusal(file).starts_with("row 2: the price \"12"));
        assert!(refusal(file).contains("--decimal"));
        let answered = Options {
            decimal: Some(decimal),
            ..OPTIONS
        };
        assert_eq!(
            lines(file, &answered),
            ["General | Lomo | 1200000", "General | Chicle | 8025"]
        );
        let no_cents = Options {
            minor_digits: 0,
            ..OPTIONS
        };
        assert!(read(file.as_bytes(), &no_cents).is_err());
    }
}

#[test]
fn a_currency_with_three_decimals_may_be_written_with_three() {
    let dinars = Options {
        minor_digits: 3,
        ..OPTIONS
    };
    let file = "Name,Price\nKabsa,2.750\nTea,0.250";
    assert_eq!(
        lines(file, &dinars),
        ["General | Kabsa | 2750", "General | Tea | 250"]
    );
}

#[test]
fn a_price_that_rests_on_a_guess_has_a_warning() {
    for (rows, warning) in [
        (
            "A;1.500\nB;12,50",
            "2: the price's separator was read as marking thousands, since row 3",
        ),
        ("A;1234.500", "2: the price's last three digits"),
        ("A;$ 90\nB;$ 80\nC;USD 12", "4: the price is in \"USD\""),
        ("A;5\nB;0", "3: the price is 0"),
        ("A;9\nB;8500\nC;7000", "2: the price is far from the others"),
        ("A;5\na;6", "3: row 2 has the same name"),
    ] {
        assert_remark(format!("Name;Price\n{rows}"), warning);
    }
    assert_eq!(remarks("Name;Price (€)\nA;1.250,50 €\nB;12,50 €\nC;40"), "");
}

#[test]
fn a_sign_that_changes_a_prices_meaning_is_not_dropped() {
    for price in [
        "50¢", "50c", "12½", "~12", "12?", "–5", "3 €/l", "2 L", "6 UND", "10 OFF", "6 u",
    ] {
        let file = format!("Name;Price\nA;1\nB;{price}");
        assert_eq!(lines(&file, &OPTIONS), ["General | A | 100"], "{price}");
        assert_remark(file, "3: the price of B");
    }
    for price in [
        "ARS 1250", "$U 1250", "U$S 1250", "1250 Bs.", "B/. 1250", "C$1250", "1.25E+03",
    ] {
        let file = format!("Name;Price\nB;{price}");
        assert_eq!(lines(file, &OPTIONS), ["General | B | 125000"], "{price}");
    }
}

#[test]
fn a_cost_is_never_taken_as_the_selling_price() {
    for cost in [
        "Precio (costo)",
        "Precio [costo]",
        "Precio de compra",
        "Valor (custo)",
        "Unit price (supplier)",
        "Precio anterior",
        "Price (cents)",
        "Precio (miles)",
    ] {
        let alone = format!("Nombre;{cost}\nFlan;3");
        assert!(
            refusal(&alone).contains(&format!("{cost:?} does not seem")),
            "{cost}"
        );
        assert_eq!(
            lines(&alone, &with_price_column(cost)),
            ["General | Flan | 300"]
        );

        let both = format!("Nombre;{cost};Precio (venta)\nFlan;3;8");
        assert_eq!(lines(&both, &OPTIONS), ["General | Flan | 800"]);
        assert_eq!(
            read(both.as_bytes(), &OPTIONS).unwrap().unread_columns,
            [cost]
        );
    }
    assert_eq!(remarks("Name;Price [Old Town]\nFlan;3"), "");
}

#[test]
fn the_choice_of_a_price_column_is_named_where_there_is_doubt() {
    assert_remark(
        "Nombre;Precio sin IVA\nFlan;3",
        "1: \"Precio sin IVA\" was taken",
    );
    assert_remark(
        "Name;Price;Sale price\nFlan;3;2",
        "\"Sale price\" has other prices",
    );

    let file = "Name;Price ($);Price (€)\nFlan;3;2";
    assert_eq!(
        lines(file, &with_price_column("price (€)")),
        ["General | Flan | 200"]
    );
    let missing = read(file.as_bytes(), &with_price_column("Tarifa")).unwrap_err();
    assert!(missing.to_string().contains("\"Tarifa\" is not among"));
}

#[test]
fn a_price_that_a_stray_comma_or_quote_split_or_moved_is_not_imported() {
    for file in [
        "Name,Price,Description\nTea,2,Hot\nCake,18,50",
        "Name,Price,Stock\nTea,2,7\nCake,18,50,",
        "Name,Price,,Notes\nTea,2,,\nCake,18,50,",
        "Name,Cost,Price\nTea,1,2\nCake, big,5,18",
        "Name,Price\nTea,2\n\"Cake,18\n\"Pie,9",
    ] {
        assert_eq!(lines(file, &OPTIONS), ["General | Tea | 200"], "{file}");
        assert_remark(file, "3: its ");
    }
    let stock = "Name,Price,Stock\nCake,18,50,\nTea,2,7,";
    assert_eq!(
        lines(stock, &OPTIONS),
        ["General | Cake | 1800", "General | Tea | 200"]
    );
}

#[test]
fn each_table_of_a_sheet_is_read_by_its_own_headings() {
    let file = "Tartas\nNombre;Costo;Precio\nRicota;2;7\n\nJugos\nNombre;Precio;Costo\nPera;4;1\n\nNombre;Costo\nHarina;3";
    assert_eq!(
        lines(file, &OPTIONS),
        ["Tartas | Ricota | 700", "Jugos | Pera | 400"]
    );
    assert_remark(file, "9: the table under these headings was not read");
}

#[test]
fn a_currency_that_may_not_be_the_branchs_is_named() {
    for (file, warning) in [
        ("Name;Price\nA;90\nB;80\nC;12 €", "4: the price is in \"€\""),
        ("Name;Price\nA;US$ 9\nB;US$ 8", "2: the price is in \"US$\""),
        (
            "Name;Price (USD)\nA;9",
            "1: the prices under \"Price (USD)\"",
        ),
    ] {
        assert_remark(file, warning);
    }
}

#[test]
fn decimals_that_go_against_the_given_mark_are_named() {
    let comma = Options {
        decimal: Some(Decimal::Comma),
        ..OPTIONS
    };
    let file = read(b"Name;Price\nA;1234.500\nB;1.500", &comma).unwrap();
    assert_eq!(file.warnings.len(), 1);
    assert_eq!(
        file.warnings[0].reason,
        "the price's last three digits were read as decimals"
    );
}

#[test]
fn full_width_digits_are_digits_and_a_footnote_mark_is_not() {
    let file = "Name;Price\nRamen;＄１２．５０\nGyoza;12²";
    assert_eq!(lines(file, &OPTIONS), ["General | Ramen | 1250"]);
    assert_remark(file, "3: the price of Gyoza");
}
