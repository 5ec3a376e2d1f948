use super::*;

#[test]
fn a_category_that_is_written_once_holds_for_its_block() {
    let expected = [
        "Sopas | Ajiaco | 900",
        "Sopas | Mute | 800",
        "Jugos | Lulo | 300",
        "Jugos | Mora | 400",
    ];
    let rows = "Sopas,Ajiaco,9\n,Mute,8\nJugos,Lulo,3\n,Mora,4";
    for heading in ["Rubro", ""] {
        let file = format!("{heading},Plato,Precio\n{rows}");
        assert_eq!(lines(&file, &OPTIONS), expected);
        assert_remark(
            &file,
            "3: it has no category, and took \"Sopas\" from above",
        );
    }
    assert_remark(
        format!(",Plato,Precio\n{rows}"),
        "1: column 1 has no heading",
    );
}

#[test]
fn a_block_keeps_its_subcategory_and_outlives_a_skipped_first_row() {
    let file = "Category,Subcategory,Name,Price\nWine,Red,Malbec,\n,,Syrah,7\n,White,Viura,6\n,,Godello,8\nBeer,,Lager,4\n,,Stout,5";
    let products = read(file.as_bytes(), &OPTIONS).unwrap().products;
    let places: Vec<_> = products
        .iter()
        .map(|it| (it.category.as_str(), it.subcategory.as_deref()))
        .collect();
    assert_eq!(
        places,
        [
            ("Wine", Some("Red")),
            ("Wine", Some("White")),
            ("Wine", Some("White")),
            ("Beer", None),
            ("Beer", None)
        ]
    );
}

#[test]
fn a_blank_category_is_none_in_an_export_or_where_the_others_repeat() {
    for file in [
        "Handle,Name,Category,Price\na,Ajiaco,Sopas,9\nb,Bolsa,,1",
        "Name,Category,Price\nMute,Sopas,8\nAjiaco,Sopas,9\nBolsa,,1",
    ] {
        assert_eq!(
            lines(file, &OPTIONS).last().unwrap(),
            "General | Bolsa | 100"
        );
        assert_remark(file, "it has no category, and was put in \"General\"");
    }
}

#[test]
fn notes_line_numbers_and_units_are_not_categories() {
    for file in [
        "Name,Price,\nMute,8,spicy\nLulo,3,",
        ",Name,Price\n1,Mute,8\n2,Lulo,3",
        "Item,Description,Price\n1,Mute,8\n2,Lulo,3",
        "Name,Price\n,EUR\nMute,8\nLulo,3",
        "Name,Description,Price\nMute,,8\n,with corn,\nLulo,,3",
    ] {
        assert_eq!(
            lines(file, &OPTIONS),
            ["General | Mute | 800", "General | Lulo | 300"],
            "{file}"
        );
    }
}

#[test]
fn a_workbook_may_have_a_sheet_for_each_category() {
    let book = workbook(&[
        ("Sopas", "Plato;Precio\nMute;8"),
        ("Hoja2", "Plato;Precio\nLulo;3"),
        (".2019", "Plato;Precio\nMute;2"),
    ]);
    assert_eq!(
        lines(&book, &OPTIONS),
        ["Sopas | Mute | 800", "General | Lulo | 300"]
    );
    assert_remark(&book, "took the name of its sheet");
    assert_remark(
        &book,
        "sheet \".2019\": none of it was read: the sheet is hidden",
    );
}

#[test]
fn categories_that_do_not_fit_are_named() {
    let file = "Name,Categories,Price\nRioja,\"Drinks > Wine > Red, Offers\",9";
    assert_remark(file, "these were left out: Offers, Red");
}

#[test]
fn a_warning_that_rows_share_is_given_once() {
    let file = "Category,Name,Price\nSoup,A,1\n,B,1\n,C,1\n,D,1\n,E,\n,F,1";
    assert_eq!(
        remarks(file),
        "6: E has no price\n3: it has no category, and took \"Soup\" from above (also rows 4-5, 7)"
    );
}

#[test]
fn a_column_that_stands_in_for_another_is_named() {
    let file = "Tipo,Detalle,Precio\nSopas,Mute,8";
    assert_eq!(lines(file, &OPTIONS), ["Sopas | Mute | 800"]);
    assert_eq!(
        remarks(file),
        "1: \"Tipo\" was taken as the category\n1: \"Detalle\" was taken as the name"
    );
}
