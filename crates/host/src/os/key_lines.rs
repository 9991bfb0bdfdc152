//! One line of an `authorized_keys` file.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use super::ssh_keys::{fingerprint, string};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeyLine<'a> {
    pub options: &'a str,
    pub fingerprint: String,
    /// As ssh-keygen writes it. sshd takes other spellings of a key too, and then reports another
    /// fingerprint than this one.
    pub is_canonical: bool,
}

/// sshd passes over these.
pub fn is_remark(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t']);
    line.starts_with('#') || line.trim_end_matches('\r').is_empty()
}

impl<'a> KeyLine<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        if is_remark(line) {
            return None;
        }
        let line = line.trim_start_matches([' ', '\t']);
        let (options, rest) = line.split_at_checked(options_end(line))?;
        Self::key("", line).or_else(|| Self::key(options, rest))
    }

    fn key(options: &'a str, text: &str) -> Option<Self> {
        let mut words = text.split([' ', '\t']).filter(|word| !word.is_empty());
        let (kind, encoded) = (words.next()?, words.next()?);
        let blob = STANDARD.decode(encoded.trim_end_matches('\r')).ok()?;
        let mut rest = blob.as_slice();
        (string(&mut rest)? == kind.as_bytes()).then(|| Self {
            options,
            fingerprint: fingerprint(&blob),
            is_canonical: is_canonical(kind, rest),
        })
    }

    /// Whether its options choose what runs, for whoever logs in with it.
    pub fn runs_code(&self) -> bool {
        let options = self.options.to_ascii_lowercase();
        options.contains("command=") || options.contains("environment=")
    }
}

/// At the first blank outside quotes.
fn options_end(line: &str) -> usize {
    let (mut is_quoted, mut previous) = (false, ' ');
    let is_end = |character: char| {
        is_quoted ^= character == '"' && previous != '\\';
        previous = character;
        !is_quoted && matches!(character, ' ' | '\t')
    };
    line.find(is_end).unwrap_or(line.len())
}

/// sshd drops a number's leading zeros, and a NUL at the end of a text.
fn is_canonical(kind: &str, mut rest: &[u8]) -> bool {
    let fields = Vec::from_iter(std::iter::from_fn(|| string(&mut rest)));
    let is_padded = |number: &&[u8]| matches!(number, [0] | [0, 0..0x80, ..]);
    let is_text = |text: &[u8]| !text.ends_with(&[0]);
    match (kind, fields.as_slice()) {
        ("ssh-ed25519", [_]) => true,
        ("ssh-rsa", [_, _]) | ("ssh-dss", [_, _, _, _]) => !fields.iter().any(is_padded),
        ("ecdsa-sha2-nistp256" | "ecdsa-sha2-nistp384" | "ecdsa-sha2-nistp521", [text, _])
        | ("sk-ssh-ed25519@openssh.com", [_, text]) => is_text(text),
        ("sk-ecdsa-sha2-nistp256@openssh.com", [curve, _, text]) => is_text(curve) && is_text(text),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use base64::Engine;
    use base64::engine::general_purpose::STANDARD;

    use super::KeyLine;

    fn key(fields: &[&[u8]]) -> String {
        let framed = |field: &&[u8]| [&(field.len() as u32).to_be_bytes()[..], field].concat();
        let blob = Vec::from_iter(fields.iter().flat_map(framed));
        let kind = String::from_utf8_lossy(fields[0]);
        format!("{kind} {}", STANDARD.encode(blob))
    }

    #[test]
    fn a_key_inside_an_option_or_a_comment_is_not_the_lines_key() {
        let [real, decoy] = [1, 2].map(|byte| key(&[b"ssh-ed25519", &[byte; 32]]));
        let expected = KeyLine::parse(&real).unwrap().fingerprint;
        for (line, runs_code) in [
            (format!("COMMAND=\"x \\\" {decoy} \" {real}"), true),
            (format!("\tfrom=\"a b\",no-pty\t{real} {decoy}\r"), false),
            (format!("{real}\r"), false),
        ] {
            let parsed = KeyLine::parse(&line).unwrap();
            assert_eq!(parsed.fingerprint, expected, "{line}");
            assert_eq!((parsed.runs_code(), parsed.is_canonical), (runs_code, true));
        }
        assert_eq!(KeyLine::parse(&format!(" # {real}")), None);
    }

    #[test]
    fn a_key_that_sshd_would_spell_differently_is_known_as_such() {
        let is_canonical = |fields: &[&[u8]]| KeyLine::parse(&key(fields)).unwrap().is_canonical;
        assert!(is_canonical(&[b"ssh-rsa", &[1, 0, 1], &[0, 0x80, 7]]));
        assert!(!is_canonical(&[b"ssh-rsa", &[0, 1, 0, 1], &[0, 0x80, 7]]));
        assert!(!is_canonical(&[b"rsa-sha2-256", &[1, 0, 1], &[0x7f, 7]]));
        assert!(!is_canonical(&[
            b"ecdsa-sha2-nistp256",
            b"nistp256\0",
            &[4]
        ]));
    }

    #[test]
    fn no_mutation_of_a_line_yields_a_malformed_fingerprint() {
        let line = format!("from=\"é\" {} me", key(&[b"ssh-ed25519", &[1; 32]]));
        for mutant in tarbac_fuzz::mutants(&line, &["\"", "\\", " ", "\t", "#"], 2000) {
            let text = String::from_utf8_lossy(&mutant);
            let parsed = KeyLine::parse(&text);
            assert!(parsed.is_none_or(|it| tarbac_model::is_fingerprint(&it.fingerprint)));
        }
    }
}
