//! The users' socket.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use tarbac_api::{PrincipalQuery, Request, Response, call_daemon};

use crate::site::{HOME, Site, alice, login, myself, wait_until};

fn answer(stream: &UnixStream) -> String {
    let mut line = String::new();
    BufReader::new(stream).read_line(&mut line).unwrap();
    line
}

pub fn exchange(site: &Site, request: &[u8]) -> String {
    let mut stream = UnixStream::connect(site.paths.socket()).unwrap();
    let _ = stream.write_all(request);
    answer(&stream)
}

#[test]
fn a_request_is_answered_for_whoever_connected() {
    let Some(mut site) = Site::with_policy("version = 1") else {
        return;
    };
    site.start();
    site.report(&myself(), login(HOME));
    let request = Request::Standpoint(PrincipalQuery::default());
    let response = call_daemon(&site.paths, &request, Duration::from_secs(60));
    let Ok(Response::Standpoint(view)) = response else {
        panic!("{response:?}");
    };
    assert_eq!(view.account, site.account(&myself()));
    assert_eq!(view.account.logins(), 1);
}

#[test]
fn garbage_and_an_endless_line_get_a_refusal_that_says_why() {
    let site = Site::running();
    assert!(exchange(&site, b"\xff\x00{\n").contains("malformed"));
    assert!(exchange(&site, &[b' '; 100_000]).contains("the request is over"));
}

#[test]
fn silent_connections_are_limited_and_cut_and_do_not_hold_up_the_fold() {
    let site = Site::running();
    let connect = |_| UnixStream::connect(site.paths.socket()).unwrap();
    let silent: Vec<UnixStream> = (0..100).map(connect).collect();
    site.report(&alice(), login(HOME));
    site.folded();
    let answers: Vec<String> = silent.iter().map(answer).collect();
    assert!(answers[0].contains("in time"), "{}", answers[0]);
    assert!(answers.iter().any(|a| a.contains("too many connections")));
    wait_until("there is room again", || {
        exchange(&site, b"x\n").contains("malformed")
    });
}
