//! Names the forms that are not read, each with a way to a form that is.

use memchr::memmem;

use super::header::stamp_of;

const AS_JSON: &str = "export the journal with `journalctl -o json`";

/// How a compressed file begins, its compressor, and the command that prints its content.
const COMPRESSORS: [(&[u8], &str, &str); 11] = [
    (b"\xfd7zXZ\0", "xz", "xzcat"),
    (b"\x28\xb5\x2f\xfd", "zstd", "zstdcat"),
    (b"\x50\x2a\x4d\x18", "zstd", "zstdcat"),
    (b"BZh", "bzip2", "bzcat"),
    (b"\x04\x22\x4d\x18", "lz4", "lz4cat"),
    (b"\x02\x21\x4c\x18", "lz4", "lz4cat"),
    (b"\x5d\0\0", "lzma", "lzcat"),
    (b"LZIP", "lzip", "`lzip -dc`"),
    (b"\x89LZO", "lzop", "`lzop -dc`"),
    (b"\x1f\x9d", "compress", "zcat"),
    (b"\x1f\x8b", "gzip twice", "zcat"),
];

/// Where an archive has its mark.
const ARCHIVES: [(usize, &[u8], &str); 4] = [
    (0, b"PK\x03\x04", "zip"),
    (0, b"7z\xbc\xaf\x27\x1c", "7z"),
    (0, b"Rar!\x1a\x07", "rar"),
    (257, b"ustar", "tar"),
];

const BYTE_ORDER_MARKS: [(&[u8], &str); 4] = [
    (b"\xff\xfe\0\0", "UTF-32"),
    (b"\0\0\xfe\xff", "UTF-32"),
    (b"\xff\xfe", "UTF-16"),
    (b"\xfe\xff", "UTF-16"),
];

/// By the first bytes of a file.
pub(super) fn file(head: &[u8]) -> Option<String> {
    if let Some((_, name, command)) = COMPRESSORS.iter().find(|it| head.starts_with(it.0)) {
        return Some(format!(
            "compressed with {name}: unpack it, or pipe it through {command} and give - for the file"
        ));
    }
    // A line of text can have anything where tar has its mark, but no NUL before it.
    let has_mark = |at: usize, mark| {
        head.get(at..).is_some_and(|it| it.starts_with(mark)) && (at == 0 || head[at - 1] == 0)
    };
    if let Some((.., name)) = ARCHIVES.iter().find(|it| has_mark(it.0, it.1)) {
        return Some(format!("a {name} archive: unpack it first"));
    }
    let (_, encoding) = BYTE_ORDER_MARKS.iter().find(|it| head.starts_with(it.0))?;
    Some(encoded(encoding))
}

/// By text in which no line has a header that is read.
pub(super) fn text(head: &[u8]) -> Option<String> {
    let has_zeros_at = |second: usize| {
        let pairs = head.chunks_exact(2).take(8);
        let narrow = pairs.filter(|pair| pair[1 - second] != 0 && pair[second] == 0);
        narrow.count() == 8
    };
    if has_zeros_at(1) {
        return Some(encoded("UTF-16LE"));
    } else if has_zeros_at(0) {
        return Some(encoded("UTF-16BE"));
    }
    let has = |part: &str| memmem::find(head, part.as_bytes()).is_some();
    let why = if has("\"submituser\"") && !has("@cee:") {
        SUDO_LOG.into()
    } else if has("\"__REALTIME_TIMESTAMP\" :") || has("  \"__REALTIME_TIMESTAMP\":") {
        format!("JSON that is not one entry to a line: {AS_JSON}")
    } else if head.starts_with(b"__CURSOR=") || has("\n__REALTIME_TIMESTAMP=") || has(" [s=") {
        format!("journalctl's export or verbose form: {AS_JSON}")
    } else if has(" msg=audit(") {
        "the audit log, which is not read: give auth.log, secure or the journal".into()
    } else if has("tmp begins ") || has("wtmpdb begins ") || has(" still logged in") {
        "the output of last: give the wtmp or btmp file itself".into()
    } else if matches!(head, [b'[', b'0'..=b'9', b']', b' ', b'[', ..]) {
        "the output of utmpdump: give the file itself, or pipe this through `utmpdump -r`".into()
    } else if has("-- No entries --") {
        "journalctl found no entries: run it as root, or for a longer time".into()
    } else {
        let lines = || head.split(|byte| *byte == b'\n').map(<[u8]>::trim_ascii);
        return (lines().find_map(line)).or_else(|| lines().find_map(unknown_header));
    };
    Some(why)
}

const SUDO_LOG: &str = "sudo's own log file, which is not read: give auth.log, secure or the \
    journal, where sudo logs the same unless sudoers has !syslog";

/// By a line without a header that is read, or without a tag.
pub(super) fn line(text: &[u8]) -> Option<String> {
    let words = Vec::from_iter(words(text).take(5));
    let is_number = |word: &[u8]| word.iter().all(u8::is_ascii_digit);
    let is_time = |word: &[u8]| matches!(word, [_, _, b':', _, _, b':', _, _, ..]);
    if stamp_of(text).is_some() {
        return (words.get(3..)?.contains(&&b":"[..])).then(|| SUDO_LOG.into());
    }
    let mut after_colons = memchr::memchr_iter(b':', text)
        .take(2)
        .map(|at| &text[at + 1..]);
    let is_entry = |rest: &[u8]| stamp_of(rest).is_some() || rest.starts_with(b"{\"");
    if text.starts_with(b"\x1b[") {
        Some("its lines have colour codes: run grep with --color=never".into())
    } else if !text.starts_with(b"{") && after_colons.any(is_entry) {
        Some(
            "its lines begin with a file's name or a line's number: use `grep -h`, without -n"
                .into(),
        )
    } else if matches!(words[..], [month, day, time, ..]
        if !is_number(month) && day.len() <= 2 && is_number(day) && is_time(time))
    {
        Some(format!(
            "its months are not in English: run journalctl under LC_ALL=C, or {AS_JSON}"
        ))
    } else if is_monotonic(text) {
        Some(format!(
            "its times count from a boot, and give no date: {AS_JSON}"
        ))
    } else {
        None
    }
}

/// By a line that was written by a program that matters, whatever came before its message.
pub(super) fn unknown_header(text: &[u8]) -> Option<String> {
    const MESSAGES: [&str; 5] = [
        "pam_unix(",
        "Accepted ",
        "Failed password",
        "Invalid user ",
        "Server listening ",
    ];
    if MESSAGES
        .iter()
        .any(|start| text.starts_with(start.as_bytes()))
    {
        return Some(format!("its lines have no times: {AS_JSON}"));
    }
    mentions_auth(text).then(|| {
        let sample = String::from_utf8_lossy(&text[..text.len().min(100)]);
        format!(
            "its lines begin in no known form, as in `{sample}`: give the log as syslog wrote it, or {AS_JSON}"
        )
    })
}

pub(super) fn mentions_auth(text: &[u8]) -> bool {
    const MARKS: [&str; 11] = [
        "sshd[",
        "sshd]",
        "sshd: ",
        "sudo[",
        "sudo: ",
        " su[",
        "pam_unix",
        "COMMAND=",
        " ; USER=",
        "Accepted ",
        "Failed password",
    ];
    (MARKS.iter()).any(|mark| memmem::find(text, mark.as_bytes()).is_some())
}

fn words(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    (text.split(|byte| *byte == b' ')).filter(|word| !word.is_empty())
}

/// `[  12.345678]`
fn is_monotonic(text: &[u8]) -> bool {
    let inner = text.strip_prefix(b"[").and_then(|rest| words(rest).next());
    let seconds = inner.map(|word| word.strip_suffix(b"]").unwrap_or(word));
    seconds.is_some_and(|it| it.contains(&b'.') && it.iter().all(|b| b".0123456789".contains(b)))
}

fn encoded(encoding: &str) -> String {
    format!("{encoding} text: convert it with `iconv -f {encoding} -t UTF-8`")
}
