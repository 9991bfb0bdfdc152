//! Text as hosts write and damage it, and what is no history at all.

use tarbac_history::{Options, limits};

use crate::support::*;

#[test]
fn every_syslog_header_gives_the_same_record() {
    for header in [
        "Mar  2 10:00:00 host sshd[7]:",
        "Mar 02 10:00:00.123456 host sshd[7]:",
        "Mar 2 10:00:00 sshd[7]:",
        "<38>Mar  2 10:00:00 2001:db8::1 sshd[7]:",
        "2026-03-02T11:00:00.5+01:00 host sshd[7]:",
        "2026-03-02T05:00:00-0500 host sshd[7]:",
        "2026-03-02 10:00:00 host sshd[7]:",
        "<38>1 2026-03-02T10:00:00Z host sshd 7 - -",
        "2026-03-02T10:00:00Z host sshd 7 - -",
        "Mar  2 10:00:00 host authpriv.notice sshd.pam[7]:",
        "Mar  2 10:00:00 auth.info sshd-session.pam[7]:",
        "Mar  2 10:00:00 <auth.info> host sshd[7]:",
        "2026 Mar  2 10:00:00 host sshd[7]:",
        "Mon Mar  2 10:00:00 2026 auth.info sshd[7]:",
        "Mon 2026-03-02 10:00:00 UTC host sshd[7]:",
        "Mon 2026-03-02 13:00:00 +03 host ssh.service[7]:",
        "1772445600.000001 host sshd[7]:",
        r#"<38>1 2026-03-02T10:00:00Z host sshd 7 - [a b="]\" "][c]"#,
    ] {
        let read = read(&[format!("{header} {ACCEPTED}").as_bytes()]);
        assert_eq!(read.phrases(), [LOGIN], "{header}");
        assert_eq!(
            (read.records[0].time, read.records[0].pid),
            (T0, Some(7)),
            "{header}"
        );
    }
}

#[test]
fn a_zones_name_is_checked_against_the_zone_in_which_it_is_read() {
    let log = format!("Mon 2026-03-02 11:00:00 CET host sshd[7]: {ACCEPTED}");
    assert!(read(&[log.as_bytes()]).warns("in CET"));
    let zone = jiff::tz::TimeZone::posix("CET-1").unwrap();
    let read = try_read(
        &[log.as_bytes()],
        Options {
            zone,
            ..options(None)
        },
    )
    .unwrap();
    assert_eq!((read.records[0].time, read.report.warnings()), (T0, vec![]));
}

#[test]
fn busyboxs_login_is_read() {
    let log = line(
        0,
        "auth.warn login[5]: invalid password for 'kim' on 'tty1'",
    );
    assert_eq!(read(&[log.as_bytes()]).phrases(), ["wrong kim local"]);
}

#[test]
fn damage_costs_only_the_damaged_line() {
    let good = sshd(0, 7, FAILED);
    let long = format!(
        "{}{good}",
        sshd(0, 7, &"x".repeat(limits::LINE_BYTES)).trim_end()
    );
    for (name, log, unrecognised) in [
        (
            "BOM and CRLF",
            format!("\u{feff}{good}{good}").replace('\n', "\r\n"),
            0,
        ),
        (
            "hole",
            format!("{}{good}\0\0\0{good}", "\0".repeat(100_000)),
            0,
        ),
        (
            "torn by a crash",
            format!("{good}Mar  2 10:0\0\0\0\0{good}"),
            1,
        ),
        (
            "torn at both ends",
            format!("rt 4000 ssh2\n{good}{good}{}", &good[..60]),
            2,
        ),
        ("too long", format!("{good}{long}{good}"), 1),
    ] {
        for bytes in [log.clone().into_bytes(), gzip(log.as_bytes())] {
            let read = read(&[&bytes]);
            assert_eq!(read.phrases(), [WRONG; 2], "{name}");
            assert_eq!(read.report.unrecognised(), unrecognised, "{name}");
            assert_eq!(read.report.lines(), log.lines().count() as u64, "{name}");
        }
    }
}

#[test]
fn a_name_that_is_not_utf8_still_counts() {
    let mut log = sshd(0, 7, FAILED).into_bytes();
    let at = log.windows(5).position(|word| word == b"alice").unwrap();
    log[at] = 0xe9;
    assert_eq!(read(&[&log]).phrases(), ["wrong \u{fffd}lice 192.0.2.7"]);
}

#[test]
fn a_file_that_is_no_login_history_is_an_error_that_says_why() {
    let utf16: Vec<u8> = sshd(0, 7, FAILED)
        .bytes()
        .flat_map(|byte| [byte, 0])
        .collect();
    let packed = gzip(sshd(0, 7, FAILED).as_bytes());
    for (bytes, cause) in [
        (&b""[..], "it is empty"),
        (
            b"root:x:0:0::/root:/bin/sh\nsshd:x:9:9::/:\n",
            "not a login history",
        ),
        (b"{\"a\": 1}\n", "not a login history"),
        ("prose\n".repeat(20_000).as_bytes(), "not a login history"),
        (&[0; 3840], "not a login history"),
        (
            line(0, "kernel: eth0 is up").as_bytes(),
            "no line from sshd",
        ),
        (&utf16, "UTF-16"),
        (
            sshd(0, 7, FAILED).repeat(2).replace('\n', "\r").as_bytes(),
            "CR alone",
        ),
        (b"\xfd7zXZ\0", "xzcat"),
        (&packed[..packed.len() - 12], "damaged gzip"),
    ] {
        let error = error_of(bytes);
        assert!(error.contains(cause) && error.contains("f0"), "{error}");
    }
}

#[test]
fn a_freshly_rotated_empty_file_is_fine_beside_others() {
    assert_eq!(
        read(&[b"", sshd(0, 7, FAILED).as_bytes()]).phrases(),
        [WRONG]
    );
}

#[test]
fn unpacking_stops_at_the_limit() {
    let packed = gzip(sshd(0, 7, "Connection closed").repeat(30_000).as_bytes());
    let options = Options {
        max_decompressed: 1 << 20,
        ..options(Some(2026))
    };
    let error = try_read(&[&packed], options).err().unwrap().to_string();
    assert!(error.contains("more than 1 MiB"), "{error}");
}

#[test]
fn endless_input_without_a_log_line_is_refused() {
    let error = read_paths(&["/dev/zero".into()], options(None))
        .err()
        .unwrap()
        .to_string();
    assert!(error.contains("64 MiB without a log line"), "{error}");
}
