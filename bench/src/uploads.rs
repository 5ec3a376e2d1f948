//! How much memory the server takes for large attachments.

use anyhow::{Result, ensure};
use domain::field::Attachment;
use hyper::body::Bytes;
use ring::digest::{SHA256, digest};
use serde_json::{Value, json};
use tokio::task::JoinSet;
use uuid::Uuid;

use crate::business::Business;
use crate::client::{Client, text};
use crate::deployment::Deployment;
use crate::report::{Row, Target};

const UPLOADS: usize = 10;
/// 100 MB.
const LIMIT_MIB: f64 = 95.0;

pub async fn run() -> Result<Vec<Row>> {
    let deployment = Deployment::start().await?;
    let business = Business::open(&deployment, "bench").await?;
    let server = deployment.serve().await?;
    let token = business.admin_token(&server).await?;
    let question = json!({"nombre_interno": "video", "etiqueta": "Video", "clase": "file"});
    let draft = json!({"nombre": "Videos", "paginas": [{"nombre": "Video", "campos": [question]}]});
    let form = Client::connect(server.port, &token)
        .await?
        .post("/forms", draft)
        .await?;
    deployment.projected().await?;

    // Each entry seals it with its own key, so one file is stored ten times.
    let mut file = vec![0; Attachment::MAX_BYTES];
    fastrand::fill(&mut file);
    let file = Bytes::from(file);

    let before = server.resident_kib()?;
    let mut uploads = JoinSet::new();
    for _ in 0..UPLOADS {
        let client = Client::connect(server.port, &token).await?;
        uploads.spawn(upload(client, form.clone(), file.clone()));
    }
    uploads
        .join_all()
        .await
        .into_iter()
        .collect::<Result<()>>()?;
    let rise = server.peak_kib()? - before;

    deployment.check().await?;
    let uploaded_mib = ((UPLOADS * file.len()) >> 20) as f64;
    Ok(vec![Row::new(
        "Rise of the server's memory, in ten uploads of 100 MiB at once",
        rise / 1024.0,
        ("uploaded", uploaded_mib),
        " MiB",
        Target::Under(LIMIT_MIB),
    )])
}

async fn upload(mut client: Client, form: Value, file: Bytes) -> Result<()> {
    let id = Uuid::new_v4();
    let sha256 = hex::encode(digest(&SHA256, &file));
    let video = json!({"sha256": sha256, "media_type": "video/mp4", "bytes": file.len()});
    let entry = json!({
        "id": id,
        "form_id": form["id_formulario"],
        "index_version_id": form["version_vigente"]["id_index_version"],
        "filled_at_local": "2026-03-14T23:30:00-06:00",
        "status": "synced",
        "fill_json": {text(&form["paginas"][0]["id_pagina"]): {"video": video}},
    });
    client.post("/forms/entries", entry).await?;

    let mut state = Value::Null;
    for (number, part) in file.chunks(Attachment::PART_BYTES).enumerate() {
        state = client
            .put(
                &format!("/forms/entries/{id}/uploads/{sha256}/{number}"),
                file.slice_ref(part),
            )
            .await?;
    }
    ensure!(state["is_complete"] == true, "an upload did not complete");
    Ok(())
}
