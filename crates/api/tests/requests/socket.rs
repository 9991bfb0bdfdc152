//! The wire format, and a daemon that is not well.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixListener;
use std::time::Duration;

use tarbac_api::{Caller, Response, call_daemon, wire};
use tarbac_host::Paths;

use crate::support::*;

fn listen(paths: &Paths) -> UnixListener {
    std::fs::create_dir_all(&paths.run).unwrap();
    UnixListener::bind(paths.socket()).unwrap()
}

#[test]
fn a_standpoint_decides_alike_on_both_sides_of_the_socket() {
    let Some(host) = Host::with("[roles.operator]\nmembers = [\"*\"]\nmin_trust = 0.5") else {
        return;
    };
    let (alice, listener) = (host.login(ALICE, HOME), listen(&host.paths));
    let (paths, caller) = (host.paths.clone(), alice.caller);
    let daemon = std::thread::spawn(move || {
        let (mut stream, mut line) = (listener.accept().unwrap().0, Vec::new());
        (BufReader::new(&stream).read_until(b'\n', &mut line)).unwrap();
        stream.write_all(wire::serve(&paths, caller, &line).as_bytes())
    });
    let response = call_daemon(&host.paths, &principal(None), Duration::from_secs(60));
    let Ok(Response::Standpoint(view)) = response else {
        panic!("{response:?}");
    };
    assert_eq!(view.decide(), alice.view_of(None).decide());
    assert_eq!(view.decide().active().count(), 1);
    daemon.join().unwrap().unwrap();
}

#[test]
fn an_absent_or_frozen_daemon_is_a_clear_error() {
    let directory = tempfile::tempdir().unwrap();
    let paths = Paths::under(directory.path());
    let error = |patience| call_daemon(&paths, &principal(None), patience).unwrap_err();
    let absent = error(Duration::from_secs(60)).to_string();
    assert!(absent.contains("cannot reach tarbacd") && absent.contains("No such file"));
    let _frozen = listen(&paths);
    let frozen = error(Duration::from_millis(20)).to_string();
    assert!(frozen.contains("no answer within"), "{frozen}");
}

#[test]
fn a_line_that_is_no_request_is_answered_with_its_fault() {
    let directory = tempfile::tempdir().unwrap();
    let (paths, caller) = (Paths::under(directory.path()), Caller { uid: 1, pid: 1 });
    let claims_root = br#"{"version":1,"body":{"sessions":{"user":null,"uid":0}}}"#;
    for (line, fault) in [
        (&b""[..], "malformed"),
        (b"\xff\0", "malformed"),
        (&[b'['; 10_000], "malformed"),
        (&[b' '; 20_000], "over 16384 bytes"),
        (br#"{"version":2,"body":"later"}"#, "protocol version 2"),
        (claims_root, "unknown field `uid`"),
    ] {
        let answer = wire::serve(&paths, caller, line);
        assert_eq!(answer.find('\n'), Some(answer.len() - 1));
        failed(wire::decode(answer.as_bytes()).unwrap(), fault);
    }
}

#[test]
fn any_mutation_of_a_request_gets_one_line_and_never_anothers_record() {
    let Some(host) = Host::with("[roles.operator]\nmembers = [\"*\"]") else {
        return;
    };
    let (caller, mut answered) = (host.login(ALICE, HOME), 0);
    for user in [None, Some(BOB)] {
        let sample = wire::encode(&principal(user)).unwrap();
        for mutant in tarbac_fuzz::mutants(&sample, &["null", " ", ",", "{", "["], 1000) {
            let answer = wire::serve(&host.paths, caller.caller, &mutant);
            assert_eq!(answer.find('\n'), Some(answer.len() - 1));
            if let Response::Standpoint(view) = wire::decode(answer.as_bytes()).unwrap() {
                assert_eq!(view.user, ALICE);
                answered += 1;
            }
        }
    }
    assert!(answered > 0);
}
