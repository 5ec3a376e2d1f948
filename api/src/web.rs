//! The web apps, as `scripts/web` built them into the binary.

use std::sync::LazyLock;

use axum::Router;
use axum::extract::Path;
use axum::http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, HOST};
use axum::http::{HeaderMap, HeaderValue, StatusCode, Uri};
use axum::response::{IntoResponse, Redirect, Response};
use axum::routing::get;
use moka::sync::Cache;
use rust_embed::EmbeddedFile;
use uuid::Uuid;

use crate::http::Access::Public;
use crate::http::{Cacheable, Call, Problem, Reply, Result, Routes};

const APPS: [&str; 5] = ["console", "menu", "waiter", "field", "home"];
const HTML: &str = "text/html; charset=utf-8";
const NOT_BUILT: &str = r#"<!doctype html><html lang="en"><meta charset="utf-8"><title>Bitácora</title>
<h1>Bitácora is running, without its web apps</h1>
<p>This binary was built before them. In the source folder, run <code>scripts/web</code> and build it again;
<code>scripts/dev</code> does both.<p>The API is at <a href="/docs/">/docs</a>."#;

#[derive(rust_embed::Embed)]
#[folder = "../web/dist"]
struct Built;

pub fn routes(routes: &mut Routes) {
    routes.section("System");
    routes
        .get("/", Public, "Leads to the web apps")
        .producing("text/html")
        .in_every_role()
        .to(front_door);
    routes.core.serve_files(router());
}

async fn front_door(call: Call) -> Result<Reply<String>> {
    Ok(Reply::raw(page("home", call.context.headers())))
}

fn router() -> Router {
    let mut router = Router::new();
    for app in APPS {
        let redirect = async move |uri: Uri| add_slash(app, &uri);
        let serve_page = async move |headers: HeaderMap| page(app, &headers);
        let serve_file =
            async move |Path(path): Path<String>, headers: HeaderMap| file(app, &path, &headers);
        router = router
            .route(&format!("/{app}"), get(redirect))
            .route(&format!("/{app}/"), get(serve_page))
            .route(&format!("/{app}/{{*path}}"), get(serve_file));
    }
    router
}

fn add_slash(app: &str, uri: &Uri) -> Redirect {
    let location = match uri.query() {
        Some(query) => format!("/{app}/?{query}"),
        None => format!("/{app}/"),
    };
    Redirect::permanent(&location)
}

/// An app's one page. Only its own files run, and only its own styles apply.
fn page(app: &str, headers: &HeaderMap) -> Response {
    let Some(page) = Built::get(&format!("apps/{app}/index.html")) else {
        let status = if app == "home" {
            StatusCode::OK
        } else {
            StatusCode::NOT_FOUND
        };
        return (status, [(CONTENT_TYPE, HTML)], NOT_BUILT).into_response();
    };
    let nonce = Uuid::new_v4().simple().to_string();
    let policy = content_security_policy(headers, &nonce);
    let html = String::from_utf8_lossy(&page.data).replace("STYLE_NONCE", &nonce);
    let headers = [
        (CONTENT_TYPE, HTML),
        (CONTENT_SECURITY_POLICY, &policy),
        (CACHE_CONTROL, "no-cache"),
    ];
    (headers, html).into_response()
}

fn content_security_policy(headers: &HeaderMap, nonce: &str) -> String {
    // Older Safari does not count a page's own sockets as 'self'.
    let host = headers.get(HOST).and_then(|host| host.to_str().ok());
    let sockets = match host {
        Some(host) if is_plain_host(host) => format!(" ws://{host} wss://{host}"),
        _ => String::new(),
    };
    format!(
        "default-src 'self'; connect-src 'self'{sockets}; style-src 'self' 'nonce-{nonce}'; \
         img-src 'self' data: blob: https: http:; media-src 'self' blob:; worker-src 'self' blob:; \
         object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    )
}

fn is_plain_host(host: &str) -> bool {
    host.bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || b".-:".contains(&byte))
}

fn built_file(app: &str, path: &str) -> Option<EmbeddedFile> {
    if path == "index.html" || path.contains("..") {
        return None;
    }
    Built::get(&format!("apps/{app}/{path}"))
}

fn file(app: &str, path: &str, headers: &HeaderMap) -> Result<Response> {
    static COMPRESSED: LazyLock<Cache<[u8; 32], Cacheable>> = LazyLock::new(|| Cache::new(1000));

    // The bundler names these after their content.
    let is_asset = path.starts_with("assets/");
    let Some(file) = built_file(app, path) else {
        if is_asset {
            let message = "No such file. Reload the page.";
            return Err(Problem::new(StatusCode::NOT_FOUND, "no_route", message));
        }
        return Ok(page(app, headers));
    };

    let compressed = COMPRESSED.try_get_with(file.metadata.sha256_hash(), || {
        Cacheable::of_bytes(file.data.to_vec())
    });
    let compressed = compressed.map_err(|_| Problem::internal("a file could not be compressed"))?;
    let mut response = compressed.respond(headers, file.metadata.mimetype());
    if is_asset {
        let for_a_year = HeaderValue::from_static("public, max-age=31536000, immutable");
        response.headers_mut().insert(CACHE_CONTROL, for_a_year);
    }
    Ok(response)
}
