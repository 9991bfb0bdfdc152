//! Undoes the escapes that sshd and syslog daemons put into names.

use std::borrow::Cow;

/// The byte that an escape at the start of some text stands for, and the escape's length.
type Escape = fn(&[u8]) -> Option<(u8, usize)>;

/// Undoes vis(3), through which sshd passes the whole message.
pub(super) fn unvis(text: &str) -> String {
    String::from_utf8_lossy(&decode(text, vis)).into_owned()
}

/// A name in sshd's own words. Control characters stay escaped: no account has one, and `CORP\bob`
/// must survive a log from which the doubling has been removed.
pub(super) fn unvis_name(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| byte == b'\\') {
        return text.into();
    }
    let bytes = decode(text, |text| {
        vis(text).filter(|(byte, _)| *byte == b'\\' || !byte.is_ascii())
    });
    String::from_utf8_lossy(&bytes).into_owned().into()
}

/// rsyslog can write the bytes of `ë` as `#303#253`, and syslog-ng as `\xc3\xab`. Neither escapes
/// its own mark, so only what spells UTF-8 is an escape.
pub(super) fn unescape_name(text: &str) -> Cow<'_, str> {
    if !text.bytes().any(|byte| matches!(byte, b'#' | b'\\')) {
        return text.into();
    }
    let bytes = decode(text, |text| {
        let byte = match text {
            [b'#', rest @ ..] => number(rest.get(..3)?, 8)?,
            [b'\\', b'x', rest @ ..] => number(rest.get(..2)?, 16)?,
            _ => return None,
        };
        (!byte.is_ascii()).then_some((byte, 4))
    });
    String::from_utf8(bytes).map_or(text.into(), Cow::Owned)
}

fn decode(text: &str, escape: Escape) -> Vec<u8> {
    let (mut bytes, mut rest) = (Vec::new(), text.as_bytes());
    while let Some(first) = rest.first() {
        let (byte, length) = escape(rest).unwrap_or((*first, 1));
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

fn vis(text: &[u8]) -> Option<(u8, usize)> {
    let rest = text.strip_prefix(b"\\")?;
    let byte = match rest.first()? {
        b'0'..=b'3' => return Some((number(rest.get(..3)?, 8)?, 4)),
        b'\\' => b'\\',
        b'a' => 0x07,
        b'b' => 0x08,
        b't' => b'\t',
        b'n' => b'\n',
        b'v' => 0x0b,
        b'f' => 0x0c,
        b'r' => b'\r',
        _ => return None,
    };
    Some((byte, 2))
}

fn number(digits: &[u8], radix: u32) -> Option<u8> {
    u8::from_str_radix(str::from_utf8(digits).ok()?, radix).ok()
}
