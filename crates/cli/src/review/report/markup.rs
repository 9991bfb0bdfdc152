//! Text on its way into HTML or SVG.

use tarbac_model::text::printable;

pub fn escaped(text: &str) -> String {
    (printable(text).replace('&', "&amp;"))
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// For a drawing, where text does not wrap.
pub fn label(text: &str, room: usize) -> String {
    match text.char_indices().nth(room) {
        Some((end, _)) => escaped(&text[..end]) + "…",
        None => escaped(text),
    }
}
