use super::*;

fn description(cell: &str) -> Option<String> {
    let file = format!("Name,Price,Description\nArepa,4,\"{cell}\"");
    let mut products = read(file.as_bytes(), &OPTIONS).unwrap().products;
    products.remove(0).description
}

#[test]
fn a_control_character_in_a_column_that_is_not_read_changes_nothing() {
    let file = "Product,GTIN,Price\nKefir,10L7\u{1d}17270101,3.20\nMate,\0\0\0,2.10";
    assert_eq!(
        lines(file, &OPTIONS),
        ["General | Kefir | 320", "General | Mate | 210"]
    );
    assert_eq!(remarks(file), "");
}

#[test]
fn a_control_character_in_a_column_that_is_read_is_named() {
    let file = "Product,Price\nKefir\0\0,3.20\0\nMate,2\u{1d}100";
    assert_eq!(lines(file, &OPTIONS), ["General | Kefir | 320"]);
    assert_remark(file, "2: control characters under \"Product\"");
    assert_remark(file, "3: the price of Mate");
    assert!(refusal("a,b\n\u{1},2").contains("line 2 has the control character U+0001"));
}

#[test]
fn html_becomes_plain_text() {
    for (html, text) in [
        ("<p>Con <b>at&uacute;n</b>&nbsp;y sal</p>", "Con atún y sal"),
        (
            "<p>One</p><ul><li>Two<li>Three</ul>Four<BR/>Five",
            "One\nTwo\nThree\nFour\nFive",
        ),
        (
            "<style>p { color: red }</style><!-- note --><p>Corn</p>",
            "Corn",
        ),
        ("Salt &amp; pepper <new>", "Salt & pepper <new>"),
        ("&lt;p&gt;Pi&amp;ntilde;a&lt;/p&gt;", "Piña"),
    ] {
        assert_eq!(description(html).as_deref(), Some(text));
    }
    assert_eq!(description("<p><br></p>"), None);

    let file = "Name,Category,Price\n<b>Arepa</b>,Ma&#237;z,4";
    assert_eq!(lines(file, &OPTIONS), ["Maíz | Arepa | 400"]);
    assert_remark(file, "2: the HTML under \"Name\"");
}

#[test]
fn text_that_only_looks_like_html_is_kept() {
    for text in [
        "Ready in <5 min, for >2",
        "M&M; B&B",
        "Arepa <large>",
        "I <3 corn",
    ] {
        assert_eq!(description(text).as_deref(), Some(text));
    }
}

#[test]
fn a_space_before_a_quoted_cell_does_not_split_it() {
    let file = "Name, Description, Price\nArepa, \"Corn, 2, \"\"hot\"\"\", \"4,50\"\n12\" pizza, \"Big\" one, 9";
    let products = read(file.as_bytes(), &OPTIONS).unwrap().products;
    assert_eq!(products[0].description.as_deref(), Some("Corn, 2, \"hot\""));
    assert_eq!(products[1].description.as_deref(), Some("\"Big\" one"));
    assert_eq!(
        lines(file, &OPTIONS),
        ["General | Arepa | 450", "General | 12\" pizza | 900"]
    );
}

#[test]
fn a_row_above_the_headings_and_a_doubtful_encoding_are_named() {
    assert_remark(
        "Prices in thousands\nName,Price\nArepa,4",
        "1: \"Prices in thousands\" is above",
    );
    assert_eq!(remarks("sep=;\nName;Price\nArepa;4"), "");

    let text = "Name,Price\nCafé con piña,4";
    assert_eq!(remarks(encoding_rs::WINDOWS_1252.encode(text).0), "");
    assert_remark(
        encoding_rs::MACINTOSH.encode(text).0,
        "encoding was guessed",
    );
}
