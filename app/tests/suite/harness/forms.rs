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
