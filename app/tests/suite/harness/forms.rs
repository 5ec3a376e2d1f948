use super::*;

/// One transparent pixel.
pub const PNG: &str =
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAAC0lEQVR4nGNgAAIAAAUAAXpeqz8AAAAASUVORK5CYII=";

pub fn field(name: &str, class: &str, config: Value) -> Value {
    json!({
        "nombre_interno": name,
        "etiqueta": name,
        "clase": class,
        "requerido": name == "lote",
        "config": config,
    })
}

pub fn group(name: &str, children: Value) -> Value {
    json!({"nombre_interno": name, "etiqueta": name, "clase": "group", "campos": children})
}

/// A form of one page.
pub fn draft(fields: Value) -> Value {
    json!({
        "nombre": "Muestreo",
        "categoria": "Caña",
        "paginas": [{"nombre": "Lote", "campos": fields}],
    })
}

/// A route of a published form.
pub fn path(form: &Value, rest: &str) -> String {
    format!("/forms/{}{rest}", text(&form["id_formulario"]))
}

impl Tenant {
    pub fn draft(&self) -> Value {
        draft(json!([
            field("lote", "string", json!({})),
            field(
                "brix",
                "number",
                json!({"min": 0, "max": 30, "unit": "°Bx"})
            ),
            field("variedad", "list", json!({"items": ["CP72", "CG98"]})),
        ]))
    }

    pub async fn publish(&self, fields: Value) -> Value {
        self.admin.insist("/forms", draft(fields)).await.is(201)
    }

    pub async fn republish(&self, form: &Value, fields: Value) -> Value {
        self.admin
            .post(&path(form, "/versions"), draft(fields))
            .await
            .is(201)
    }

    pub async fn upload(&self, dataset: &str, file: impl Into<Vec<u8>>) -> Answer {
        let path = format!("/api/admin/datasets?nombre={dataset}");
        self.admin.send("POST", &path, file).await.unwrap()
    }

    /// With an id of its own, filled in at this time.
    pub fn entry_at(&self, form: &Value, filled_at: &str, answers: Value) -> Value {
        let mut entry = self.entry(form, answers);
        entry["id"] = json!(Uuid::new_v4());
        entry["filled_at_local"] = json!(filled_at);
        entry
    }

    /// Sends one as the admin, and returns its route.
    pub async fn capture(&self, form: &Value, filled_at: &str, answers: Value) -> String {
        let entry = self.entry_at(form, filled_at, answers);
        let id = self.admin.post("/forms/entries", entry).await.id();
        format!("/forms/entries/{id}")
    }

    pub async fn form(&self) -> Value {
        self.admin.insist("/forms", self.draft()).await.is(201)
    }

    pub fn entry(&self, form: &Value, answers: Value) -> Value {
        json!({
            "form_id": form["id_formulario"],
            "index_version_id": form["version_vigente"]["id_index_version"],
            "filled_at_local": "2026-03-14T23:30-06",
            "status": "ready_to_submit",
            "fill_json": {text(&form["paginas"][0]["id_pagina"]): answers},
        })
    }
}

/// An XLSX file. Each sheet is its name, and lines of cells separated by `|`.
pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, lines) in sheets {
        let rows = lines.lines().map(|line| line.split('|').map(str::trim));
        book.add_worksheet()
            .set_name(*name)
            .unwrap()
            .write_row_matrix(0, 0, rows)
            .unwrap();
    }
    book.save_to_buffer().unwrap()
}

pub fn version_route(form: &Value) -> String {
    path(
        form,
        &format!(
            "/versions/{}",
            text(&form["version_vigente"]["id_index_version"])
        ),
    )
}

/// A finished entry with an id of its own, with each answer on its field's page.
pub fn entry_of(form: &Value, filled_at: &str, answers: &Value) -> Value {
    let pages = list(&form["paginas"]);
    let mut fill = json!({});
    for (name, answer) in answers.as_object().unwrap() {
        let page = pages.iter().find(|page| {
            list(&page["campos"])
                .iter()
                .any(|field| field["nombre_interno"] == *name)
        });
        fill[text(&page.unwrap_or(&pages[0])["id_pagina"])][name] = answer.clone();
    }
    json!({
    "id": Uuid::new_v4(),
    "form_id": form["id_formulario"],
    "index_version_id": form["version_vigente"]["id_index_version"],
    "filled_at_local": filled_at,
    "status": "ready_to_submit",
    "fill_json": fill,
    })
}

impl Tenant {
    pub async fn import(&self, workbook: Vec<u8>) -> Value {
        self.admin
            .send("POST", "/forms/import", workbook)
            .await
            .unwrap()
            .is(201)
    }

    /// Returns the form's tree.
    pub async fn xlsform(&self, sheets: &[(&str, &str)]) -> Value {
        let imported = self.import(workbook(sheets)).await;
        self.admin
            .get(&path(&imported["published"], "/tree"))
            .await
            .is(200)
    }

    /// Sends a finished entry, and returns it as it is read back.
    pub async fn stored(&self, form: &Value, answers: Value) -> Value {
        let entry = entry_of(form, "2026-03-14T23:30:00-06:00", &answers);
        let id = self.admin.post("/forms/entries", entry).await.id();
        self.admin
            .get(&format!("/forms/entries/{id}"))
            .await
            .is(200)
    }
}
