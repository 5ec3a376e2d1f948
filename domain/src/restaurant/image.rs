//! The server never fetches an image, but diners' phones do, so a URL must not point into their network.

use std::net::Ipv4Addr;

use url::{Host, Url};

use crate::Faults;

const MAX_BYTES: usize = 500;
const PRIVATE_ENDINGS: [&str; 7] = [
    "localhost",
    "local",
    "internal",
    "lan",
    "home",
    "arpa",
    "localdomain",
];

pub fn is_public_url(text: &str) -> bool {
    let is_unsafe_char = |c: char| c.is_control() || "\\\"<>".contains(c);
    if text.len() > MAX_BYTES || text.contains(is_unsafe_char) || !text.contains("://") {
        return false;
    }
    let Ok(url) = Url::parse(text) else {
        return false;
    };
    let has_credentials = url.authority().contains('@');
    if has_credentials || !matches!(url.scheme(), "http" | "https") {
        return false;
    }

    match url.host() {
        Some(Host::Domain(name)) => is_public_domain(name),
        Some(Host::Ipv4(address)) => is_public_ipv4(address),
        // Global unicast, without 6to4, which wraps any IPv4 address.
        Some(Host::Ipv6(address)) => {
            matches!(address.segments()[0], 0x2000..=0x2001 | 0x2003..=0x3fff)
        }
        None => false,
    }
}

fn is_public_domain(name: &str) -> bool {
    // A name with no dot resolves on the local network.
    let Some((_, top_level)) = name.trim_end_matches('.').rsplit_once('.') else {
        return false;
    };
    !PRIVATE_ENDINGS.contains(&top_level) && !name.starts_with("metadata.")
}

fn is_public_ipv4(address: Ipv4Addr) -> bool {
    // "This network", multicast and above, carrier-grade NAT, benchmarking, protocol assignments.
    let is_special = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..128, ..] | [198, 18..20, ..] | [192, 0, 0, _]
    );
    !(is_special || address.is_private() || address.is_loopback() || address.is_link_local())
}

pub(super) fn tidy(faults: &mut Faults, image: &mut Option<String>) {
    let url = image.as_deref().unwrap_or_default().trim();
    if url.is_empty() {
        *image = None;
        return;
    }

    if !is_public_url(url) {
        let message =
            format!("must be a public http or https URL, of at most {MAX_BYTES} characters");
        faults.add("image", message);
    }
    *image = Some(url.into());
}

#[test]
fn only_public_web_addresses_pass() {
    let private = "javascript:alert(1) data:image/png;base64,AA ftp://example.com/a /a.png http://localhost./a http://printer/a
        http://127.1/a http://2130706433/a http://0x7f.0.0.1/a http://10.1.2.3/a http://172.31.0.1/a http://192.168.0.1/a
        http://169.254.169.254/a http://100.64.0.1/a http://0.0.0.0/a http://[::1]/a http://[::ffff:10.0.0.1]/a
        http://[fd00::1]/a http://metadata.azure.com/a http://nas.local/a http://user:pw@example.com/a";
    for url in private.split_whitespace() {
        assert!(!is_public_url(url), "{url}");
    }

    let public = [
        "https://example.com/jocón.png",
        "http://172.32.0.1/a",
        "HTTPS://10.example.com/a",
    ];
    assert!(public.into_iter().all(is_public_url));
}
