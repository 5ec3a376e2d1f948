use super::*;

fn on_sale(bytes: impl AsRef<[u8]>, options: &Options) -> Vec<String> {
    let mut products = read(bytes.as_ref(), options).unwrap().products;
    products.retain(|product| product.is_available != Some(false));
    let line = |it: &ImportedProduct| format!("{} | {} | {}", it.category, it.name, it.price_cents);
    products.iter().map(line).collect()
}

#[test]
fn odoo_is_read_with_its_labels_or_its_field_names() {
    for headings in [
        "Name,Cost,Sales Price,Product Category,Point of Sale Category,Active,Available in POS",
        "name,standard_price,list_price,categ_id,pos_categ_ids,active,available_in_pos",
        "Nombre,Costo,Precio de venta,Categoría de producto,Categoría del TPV,Activo,Disponible en TPV",
    ] {
        let file = format!(
            "{headings}\nHumita,2.0,6.5,All,Food / Starters,True,1.0\nFlour,1.0,1.0,All,,True,0.0"
        );
        assert_eq!(on_sale(file, &OPTIONS), ["Food | Humita | 650"]);
    }
    let file = "Name,Sales Price,Product Category\nHumita,6.5,All / Saleable / Food";
    assert_eq!(lines(file, &OPTIONS), ["Food | Humita | 650"]);
}

#[test]
fn only_the_active_dishes_of_a_fudo_workbook_go_on_sale() {
    let modifiers = "Grupo modificador*;Producto*;Precio*\nSalsas;Criolla;300";
    let book = workbook(&[
        ("Ayuda", "Lea antes de completar"),
        (
            "Productos",
            "Categoría*;Nombre*;Precio*;Costo;Activo (SÍ / NO);Permitir vender solo (SÍ / NO)
Parrilla;Vacío;14000;6000;Si;Si
Parrilla;Chivito;18000;9000;No;Si
Salsas;Criolla;0;100;Si;No",
        ),
        ("Ingredientes", "Nombre*;Precio\nSal;200"),
        ("Composición", modifiers),
    ]);
    assert_eq!(on_sale(&book, &OPTIONS), ["Parrilla | Vacío | 1400000"]);
    for remark in [
        "3: sheet \"Productos\": it is imported as not available",
        "4: sheet \"Productos\": Criolla is not sold by itself",
        "sheet \"Ingredientes\": none of it was read",
        "sheet \"Composición\": none of it was read",
    ] {
        assert_remark(&book, remark);
    }
    assert!(refusal(modifiers).contains("lists modifiers"));
}

#[test]
fn a_workbook_is_refused_for_the_fault_of_its_menu_and_not_of_its_notes() {
    let book = workbook(&[
        ("Ayuda", "Lea esto"),
        ("Carta", "Nombre;Precio [A];Precio [B]\nFlan;1;2"),
    ]);
    let refusal = read(&book, &OPTIONS).unwrap_err().to_string();
    assert!(refusal.contains("both \"Precio [A]\""), "{refusal}");
}

#[test]
fn toasts_modifiers_and_archived_items_are_skipped() {
    let items = "Item ID,GUID,Name,Base Price,Archived,Modifier\n1,a,Wings,11.50,No,No\n2,b,Ranch,0.75,No,Yes\n3,c,Ribs,19.00,Yes,No";
    assert_eq!(lines(items, &OPTIONS), ["General | Wings | 1150"]);
    assert_eq!(
        remarks(items),
        "3: Ranch is a modifier, and not a dish\n4: Ribs is archived"
    );

    let entities =
        "Entity type,Name,Menu Group,Price\nMENU_ITEM,Wings,Bar,11.50\nMODIFIER,Ranch,,0.75";
    assert_eq!(lines(entities, &OPTIONS), ["Bar | Wings | 1150"]);
}

#[test]
fn lightspeed_is_read_with_its_variants_and_without_its_sub_items() {
    let retail = "handle,name,product_category,variant_option_one_value,variant_option_two_value,supply_price,retail_price,active
latte,Latte,Coffee,Large,Oat,1.10,5.20,1\nmocha,Mocha,Coffee,,,1.30,5.60,0";
    assert_eq!(
        on_sale(retail, &OPTIONS),
        ["Coffee | Latte - Large, Oat | 520"]
    );

    let restaurant = "SKU,Name,Type,Default price,Accounting group\nB1,Burger,item,14,Food\nB2,Bacon,sub-item,2,Food";
    assert_eq!(lines(restaurant, &OPTIONS), ["Food | Burger | 1400"]);
}

#[test]
fn loyverses_availability_is_that_of_the_shop_whose_prices_are_taken() {
    let file = "Name,Available for sale [A],Price [A],Available for sale [B],Price [B]\nPie,Y,3,N,4\nTea,N,1,Y,2";
    let shop = Options {
        price_column: Some("Price [B]".into()),
        ..OPTIONS
    };
    assert_eq!(on_sale(file, &shop), ["General | Tea | 200"]);
    assert_remark(
        "Name,Sold by weight,Price\nHam,Y,30",
        "2: it is sold by weight",
    );
}

#[test]
fn a_dish_is_off_sale_however_the_file_says_so() {
    for (heading, on, off) in [
        ("Estado", "Activo", "Agotado"),
        ("Sold out", "", "x"),
        ("Ativo", "Sim", "Não"),
    ] {
        let file = format!("Name,Price,{heading}\nTea,2,{on}\nPie,3,{off}");
        assert_eq!(on_sale(file, &OPTIONS), ["General | Tea | 200"]);
    }
    assert_remark(
        "Name,Price,Archived\nTea,2,maybe",
        "\"maybe\" is neither yes nor no",
    );
}

#[test]
fn a_variant_has_its_items_status_unless_it_has_its_own() {
    let file = "Handle,Name,Size,Price,Active,Archived
tea,Tea,Small,2,No,\ntea,,Large,3,,\npie,Pie,Slice,4,Yes,No\npie,,Whole,20,,Yes";
    assert_eq!(on_sale(file, &OPTIONS), ["General | Pie - Slice | 400"]);
}

#[test]
fn a_template_that_nobody_filled_in_is_refused_as_empty() {
    let book = workbook(&[("Ayuda", "Lea esto"), ("Carta", "Nombre;Precio")]);
    let refusal = read(&book, &OPTIONS).unwrap_err().to_string();
    assert_eq!(refusal, "there is no product under the headings");
}
