//! Detects a text file's encoding and decodes it.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::refuse;
use crate::Result;

/// Returns the text with every line ending as `\n`.
pub(super) fn decode(bytes: &[u8]) -> Result<String> {
    let encoding = detect(bytes);
    let (mut text, _, mut had_errors) = encoding.decode(bytes);
    if had_errors && encoding == UTF_8 {
        text = decode_mixed(bytes).into();
        had_errors = false;
    }

    // Some programs end a file with padding, or with the DOS end-of-file mark.
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    let is_binary = text.contains(|c: char| c.is_control() && !c.is_ascii_whitespace());
    if had_errors || is_binary {
        return refuse(
            "this is not a CSV, TSV, XLS or XLSX file, or its encoding is unknown. Save it as XLSX or as CSV UTF-8",
        );
    }
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}

fn detect(bytes: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(bytes) {
        return encoding;
    }

    // In UTF-16, every other byte of Latin text is zero.
    let zeros_from = |first: usize| {
        let every_other = bytes.iter().skip(first).step_by(2);
        every_other.filter(|byte| **byte == 0).count()
    };
    if zeros_from(1) > bytes.len() / 4 {
        return UTF_16LE;
    }
    if zeros_from(0) > bytes.len() / 4 {
        return UTF_16BE;
    }
    if str::from_utf8(bytes).is_ok() || is_mostly_utf8(bytes) {
        return UTF_8;
    }

    // Only scripts other than Latin have whole words with no ASCII in them.
    let has_non_ascii_word = bytes
        .windows(4)
        .any(|word| word.iter().all(|byte| !byte.is_ascii()));
    if !has_non_ascii_word {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
}

fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut multibyte_chars = 0;
    let mut invalid_bytes = 0;
    for chunk in bytes.utf8_chunks() {
        multibyte_chars += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid_bytes += chunk.invalid().len();
    }
    multibyte_chars > invalid_bytes
}

/// UTF-8 with stray bytes that were pasted in from Windows-1252.
fn decode_mixed(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        let (stray, _) = WINDOWS_1252.decode_without_bom_handling(chunk.invalid());
        text += chunk.valid();
        text += &stray;
    }
    text
}
