//! Detects a text file's encoding and decodes it.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::refuse;
use crate::Result;

const NOT_A_TABLE: &str = "this is not a CSV, TSV, XLS or XLSX file, or its encoding is unknown";
const ADVICE: &str = "Save it as XLSX or as CSV UTF-8";

pub(super) struct Decoded {
    /// With every line ending as `\n`.
    pub text: String,
    /// The name of the encoding, if it may be the wrong one.
    pub doubtful_encoding: Option<&'static str>,
}

pub(super) fn decode(bytes: &[u8]) -> Result<Decoded> {
    let encoding = detect(bytes);
    let (mut text, _, mut had_errors) = encoding.decode(bytes);
    if had_errors && encoding == UTF_8 {
        text = decode_mixed(bytes).into();
        had_errors = false;
    }
    if had_errors {
        return refuse(format!("{NOT_A_TABLE}. {ADVICE}"));
    }

    // Some programs end a file with padding, or with the DOS end-of-file mark.
    let text = text.trim_end_matches(['\0', '\u{1a}']);
    Ok(Decoded {
        text: text.replace("\r\n", "\n").replace('\r', "\n"),
        doubtful_encoding: is_doubtful(encoding, text).then(|| encoding.name()),
    })
}

pub(super) fn require_no_controls(text: &str) -> Result<()> {
    let is_control = |c: &char| c.is_control() && !c.is_ascii_whitespace();
    for (index, line) in text.lines().enumerate() {
        if let Some(control) = line.chars().find(is_control) {
            let number = index + 1;
            let code = u32::from(control);
            return refuse(format!(
                "{NOT_A_TABLE}: line {number} has the control character U+{code:04X}. {ADVICE}"
            ));
        }
    }
    Ok(())
}

/// Unicode is certain. Windows-1252 is trusted unless it gives the signs that the accented letters
/// of another code page, such as Mac Roman or DOS, turn into.
fn is_doubtful(encoding: &'static Encoding, text: &str) -> bool {
    const RARE_SIGNS: &str = "‚ƒ„†‡ˆ‰Š‹Ž˜š›žŸ¢¤¥¦¨¬¯±³¸¹¾ÆæÐðÞþØøÝý";
    const SIGNS_BETWEEN_WORDS: &str = "–—•…¡£";

    if [UTF_8, UTF_16LE, UTF_16BE].contains(&encoding) {
        return false;
    }
    if encoding != WINDOWS_1252 {
        return true;
    }
    let splits_a_word =
        text.match_indices(|c| SIGNS_BETWEEN_WORDS.contains(c))
            .any(|(at, sign)| {
                let follows_letter = text[..at].ends_with(char::is_alphabetic);
                follows_letter && text[at + sign.len()..].starts_with(char::is_lowercase)
            });
    splits_a_word || text.contains(|c| RARE_SIGNS.contains(c))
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
