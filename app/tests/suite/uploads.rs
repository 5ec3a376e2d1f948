//! Attachments too large for their entry's request.

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::digest::{SHA256, digest};

use crate::harness::*;

const PART: usize = 1 << 20;

fn random_file(seed: u64, length: usize) -> Vec<u8> {
    let mut file = vec![0; length];
    fastrand::Rng::with_seed(seed).fill(&mut file);
    file
}

#[tokio::test]
async fn a_file_is_resumed_checked_verified_exported_restored_and_erased() {
    let (stack, _node, t) = Stack::with_tenant().await;
    let form = t.publish(json!([field("clip", "file", json!({}))])).await;
    let file = random_file(1, 2 * PART + 5);
    let parts: Vec<_> = file.chunks(PART).collect();
    let sha256 = hex::encode(digest(&SHA256, &file));
    let announce = |bytes: usize| {
        t.entry_at(
            &form,
            "2026-03-14T10:00-06",
            json!({"clip": {"sha256": sha256, "media_type": "video/mp4", "bytes": bytes}}),
        )
    };
    t.admin
        .post("/forms/entries", announce(100 * PART + 1))
        .await
        .is(422);

    let received = t
        .admin
        .post("/forms/entries", announce(file.len()))
        .await
        .is(201);
    let id = text(&received["id"]);
    let entry = format!("/forms/entries/{id}");
    let download = format!(
        "{entry}/attachments/{}",
        text(&received["awaited_attachments"][0])
    );
    let upload = format!("{entry}/uploads/{sha256}");
    let put = async |client: &Client, part: usize, bytes: &[u8]| {
        client
            .send("PUT", &format!("{upload}/{part}"), bytes.to_vec())
            .await
            .unwrap()
    };

    t.admin.get(&download).await.is(404);
    put(&t.hire("COLLECTOR").await.0, 0, parts[0]).await.is(403);
    put(&t.admin, 0, parts[2]).await.naming(&["body"]);
    put(&t.admin, 3, parts[2]).await.naming(&["part"]);

    // Two parts in each other's place.
    let head = stack.head().await;
    put(&t.admin, 0, parts[1]).await.is(200);
    put(&t.admin, 1, parts[0]).await.is(200);
    put(&t.admin, 2, parts[2]).await.naming(&["sha256"]);
    put(&t.admin, 1, parts[1]).await.is(200);
    assert_eq!(stack.head().await, head);

    let other_node = stack.node("api", &[]).await;
    let elsewhere = t.admin.at(&other_node);
    assert_eq!(
        elsewhere.post(&upload, json!({})).await.is(200)["missing_parts"],
        json!([0, 2])
    );
    put(&elsewhere, 2, parts[2]).await.is(200);
    for _ in 0..2 {
        assert_eq!(
            put(&t.admin, 0, parts[0]).await.is(200)["is_complete"],
            true
        );
    }
    assert_eq!(
        t.admin.get(&entry).await.is(200)["awaited_attachments"],
        json!([])
    );
    assert!(t.admin.get(&download).await.bytes == file);
    assert_eq!(
        stack
            .sql("select count(*) from event_store.staged_parts")
            .await,
        "0"
    );
    let in_clear = format!(
        "select count(*) from event_store.side_rows where position('\\x{}'::bytea in value) > 0",
        hex::encode(&file[..32])
    );
    assert_eq!(stack.sql(&in_clear).await, "0");

    let zip = t.admin.get(&path(&form, "/export?format=zip")).await.bytes;
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(zip)).unwrap();
    let mut exported = Vec::new();
    std::io::copy(
        &mut zip.by_name(&format!("attachments/{id}/clip.mp4")).unwrap(),
        &mut exported,
    )
    .unwrap();
    assert!(exported == file);

    stack.cli("log verify").await.ok();
    stack.cli("backup --out all.dump").await.ok();
    let mut restored = Stack::start().await;
    restored
        .env
        .insert("MASTER_KEY".into(), stack.env["MASTER_KEY"].clone());
    run(restored.command("restore").arg(stack.path("all.dump")))
        .await
        .ok();
    let node = restored.node("", &[]).await;
    assert!(
        node.anonymous()
            .login("admin@ceiba.example")
            .await
            .get(&download)
            .await
            .bytes
            == file
    );
    restored
        .tamper(
            "update event_store.side_rows set value = value || 'x' where length(value) > 1000000",
        )
        .await;
    assert_ne!(restored.cli("log verify").await.code, 0);

    t.admin
        .post(&format!("{entry}/erase"), json!({}))
        .await
        .is(200);
    t.admin.get(&download).await.is(404);
    stack.cli("log verify").await.ok();
}

#[tokio::test]
async fn a_client_that_cannot_upload_apart_may_send_a_video_or_four_photos_inline() {
    let (_stack, _node, t) = Stack::with_tenant().await;
    let names = ["a", "b", "c", "d"];
    let form = t
        .publish(names.map(|name| field(name, "file", json!({}))).into())
        .await;
    let inline = |seed, length| json!(BASE64_STANDARD.encode(random_file(seed, length)));

    let video = t.stored(&form, json!({"a": inline(0, 11 * PART)})).await;
    assert_eq!(video["answers"]["a"]["bytes"], 11 * PART);
    let photos = (0..)
        .zip(names)
        .map(|(seed, name)| (name, inline(seed, 7 * PART / 2)));
    assert_eq!(
        t.stored(&form, photos.collect()).await["answers"]["d"]["bytes"],
        7 * PART / 2
    );
}
