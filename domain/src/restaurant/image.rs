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
    let is_plain =
        text.len() <= MAX_BYTES && !text.contains(|c: char| c.is_control() || "\\\"<>".contains(c));
    let Some(url) = Url::parse(text)
        .ok()
        .filter(|url| is_plain && text.contains("://") && !url.authority().contains('@'))
    else {
        return false;
    };
    matches!(url.scheme(), "http" | "https")
        && match url.host() {
            Some(Host::Domain(name)) => {
                let ending = name.trim_end_matches('.').rsplit_once('.');
                ending.is_some_and(|(_, last)| !PRIVATE_ENDINGS.contains(&last))
                    && !name.starts_with("metadata.")
            }
            Some(Host::Ipv4(address)) => is_public(address),
            // Global unicast, without 6to4, which wraps any IPv4 address.
            Some(Host::Ipv6(address)) => {
                matches!(address.segments()[0], 0x2000..=0x2001 | 0x2003..=0x3fff)
            }
            None => false,
        }
}

fn is_public(address: Ipv4Addr) -> bool {
    let is_special = matches!(
        address.octets(),
        [0 | 224.., ..] | [100, 64..128, ..] | [198, 18..20, ..] | [192, 0, 0, _]
    );
    !(is_special || address.is_private() || address.is_loopback() || address.is_link_local())
}

pub(super) fn tidy(faults: &mut Faults, image: &mut Option<String>) {
    *image = image
        .as_deref()
        .map(str::trim)
        .filter(|url| !url.is_empty())
        .map(Into::into);
    let message =
        format_args!("must be a public http or https URL, of at most {MAX_BYTES} characters");
    faults.require(image.as_deref().is_none_or(is_public_url), "image", message);
}

#[test]
fn only_public_web_addresses_pass() {
    let private = "javascript:alert(1) data:image/png;base64,AA ftp://example.com/a /a.png http://localhost./a http://printer/a
        http://127.1/a http://2130706433/a http://0x7f.0.0.1/a http://10.1.2.3/a http://172.31.0.1/a http://192.168.0.1/a
        http://169.254.169.254/a http://100.64.0.1/a http://0.0.0.0/a http://[::1]/a http://[::ffff:10.0.0.1]/a
        http://[fd00::1]/a http://metadata.azure.com/a http://nas.local/a http://user:pw@example.com/a";
    private
        .split_whitespace()
        .for_each(|url| assert!(!is_public_url(url), "{url}"));
    assert!(
        [
            "https://example.com/jocón.png",
            "http://172.32.0.1/a",
            "HTTPS://10.example.com/a"
        ]
        .into_iter()
        .all(is_public_url)
    );
}
