//! The text of a piece of HTML, such as a description that was written in a web editor.

use html5gum::{DefaultEmitter, Token, Tokenizer};

const LINE_TAGS: &str = "p br div li ul ol h1 h2 h3 h4 h5 h6 hr table tr blockquote pre";
const CELL_TAGS: &str = "td th";
const HIDDEN_TAGS: &str = "script style title";
const INLINE_TAGS: &str = "a b i u s em strong span font small big sub sup mark img meta html body";

/// `None` if the text is not HTML. `Fish & chips <new>` is not.
pub fn to_text(text: &str) -> Option<String> {
    let once = convert(text)?;
    // Some exports escape their HTML once more.
    Some(convert(&once).unwrap_or(once))
}

fn convert(text: &str) -> Option<String> {
    if text.contains('<') && tokens(text).any(|token| is_known_tag(&token)) {
        return Some(render(text));
    }
    if !text.contains('&') || !text.contains(';') {
        return None;
    }
    let decoded = decode_entities(text);
    (decoded != text).then(|| decoded.trim().into())
}

fn tokens(html: &str) -> impl Iterator<Item = Token> {
    let mut emitter = DefaultEmitter::default();
    emitter.naively_switch_states(true);
    Tokenizer::new_with_emitter(html, emitter).flatten()
}

fn tag_name(token: &Token) -> Option<&[u8]> {
    match token {
        Token::StartTag(tag) => Some(&tag.name),
        Token::EndTag(tag) => Some(&tag.name),
        _ => None,
    }
}

fn is_tag_of(list: &str, token: &Token) -> bool {
    let name = tag_name(token);
    list.split(' ')
        .any(|listed| name == Some(listed.as_bytes()))
}

fn is_known_tag(token: &Token) -> bool {
    let lists = [LINE_TAGS, CELL_TAGS, HIDDEN_TAGS, INLINE_TAGS];
    lists.iter().any(|list| is_tag_of(list, token))
}

fn render(html: &str) -> String {
    let mut text = String::new();
    let mut is_hidden = false;
    for token in tokens(html) {
        match &token {
            Token::String(piece) if !is_hidden => text += &String::from_utf8_lossy(piece),
            _ if is_tag_of(HIDDEN_TAGS, &token) => is_hidden = matches!(token, Token::StartTag(_)),
            _ if is_tag_of(LINE_TAGS, &token) => text.push('\n'),
            _ if is_tag_of(CELL_TAGS, &token) => text.push(' '),
            _ => {}
        }
    }

    let mut lines = Vec::new();
    for line in text.lines() {
        let words: Vec<_> = line.split_whitespace().collect();
        if !words.is_empty() {
            lines.push(words.join(" "));
        }
    }
    lines.join("\n")
}

/// Decodes `&amp;` and its like, and takes everything else for text.
fn decode_entities(text: &str) -> String {
    let mut decoded = String::new();
    for token in tokens(&text.replace('<', "&lt;")) {
        if let Token::String(piece) = token {
            decoded += &String::from_utf8_lossy(&piece);
        }
    }
    decoded.replace('\u{a0}', " ")
}
