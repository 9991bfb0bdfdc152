//! From the spool to the database, and how the daemon starts and stops.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{UnixDatagram, UnixStream};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use tarbac_host::records;
use tarbac_host::spool::{self, Note, OriginEvent, Queue};
use tarbac_model::trust::{Change, Event, Settings};
use tarbac_model::{DAY, Place};
use tarbac_store::control::{self, Order};

use crate::site::{HOME, Site, alice, by_admin, failure, login, person, wait_until};

#[test]
fn folding_changes_nothing_that_a_login_sees() {
    let mut site = Site::new();
    for day in (1..=30).rev() {
        site.report_at(site.now() - day * DAY, &alice(), login(HOME));
    }
    site.report(&alice(), failure("203.0.113.9"));
    let before = site.account(&alice());
    site.start();
    site.folded();
    assert_eq!(before.logins(), 30);
    assert_eq!(site.account(&alice()), before);
    assert_eq!(site.refolded(&alice()), before);
}

#[test]
fn a_backlog_applies_in_order_of_time() {
    let mut site = Site::new();
    site.report(&alice(), by_admin(Change::Suspend));
    site.report_at(site.now() - 5, &alice(), by_admin(Change::Resume));
    site.start();
    assert!(site.account(&alice()).suspension().is_some());
}

#[test]
fn a_suspension_holds_though_the_clock_was_set_back() {
    let site = Site::running();
    site.report(&alice(), by_admin(Change::Resume));
    site.folded();
    site.report_at(site.now() - DAY, &alice(), by_admin(Change::Suspend));
    site.folded();
    assert!(site.account(&alice()).suspension().is_some());
    assert_eq!(site.refolded(&alice()), site.account(&alice()));
}

#[test]
fn two_hundred_kills_under_fifty_writers_count_every_event_once() {
    const KILLS: u32 = 200;
    const EACH: u32 = KILLS / 4;
    let mut site = Site::running();
    let (paths, kills, time) = (site.paths.clone(), AtomicU32::new(0), site.now());
    let user = |writer: u32| person(&format!("user{}", writer % 10), 61_000 + writer % 10);
    let origin = |writer: u32| Place::from_remote_host(&format!("10.0.{}.1", writer % 10)).origin();
    // They keep pace with the kills, so that a slow machine does not bury the daemon.
    let write = |writer: u32| {
        for turn in 0..EACH {
            wait_until("it is its turn", || {
                kills.load(Relaxed) >= 4 * turn + writer % 4
            });
            let fact = login(HOME);
            spool::report(&paths, &user(writer), Event { time, fact }).unwrap();
            spool::report_origin(&paths, OriginEvent(origin(writer), time, 0, false)).unwrap();
        }
    };
    let mut kills_inside_a_fold = 0;
    thread::scope(|scope| {
        for writer in 0..50 {
            scope.spawn(move || write(writer));
        }
        let (mut random, mut start_and_fold) = (fastrand::Rng::with_seed(5), Duration::ZERO);
        for round in 0..KILLS {
            site.kill();
            let counted = site.database().all_counted_notes().unwrap();
            let notes_of = |n| Queue::Accounts.notes_of(&paths, &user(n).name).unwrap();
            let is_counted = |note: Note| counted.iter().any(|(_, id)| *id == note.id);
            kills_inside_a_fold += u32::from((0..10).flat_map(notes_of).any(is_counted));
            kills.fetch_add(1, Relaxed);
            let began = Instant::now();
            site.spawn();
            if round % 5 == 0 {
                let is_folded = || matches!(control::ask(&paths, &Order::Fold), Ok(Some(_)));
                wait_until("it has folded", is_folded);
                start_and_fold = began.elapsed();
            } else {
                thread::sleep(start_and_fold.mul_f64(0.7 * random.f64()));
            }
        }
    });
    site.folded();
    assert!(kills_inside_a_fold > 0);
    let settings = Settings::default();
    for n in 0..10 {
        let source = records::origin_failures(&paths, origin(n), &settings).unwrap();
        assert_eq!(source.report(time, &settings).unwrap().failures, 5 * EACH);
        assert_eq!(site.account(&user(n)).logins(), u64::from(5 * EACH));
        assert_eq!(site.events(&user(n)).len() as u32, 5 * EACH);
    }
}

#[test]
fn old_events_go_into_the_checkpoint_and_the_account_stays_the_same() {
    let Some(mut site) = Site::with_policy("version = 1\n[trust]\nkeep_history_days = 30") else {
        return;
    };
    for day in 0..100 {
        site.report_at(site.now() - day * DAY - 60, &alice(), login(HOME));
    }
    let before = site.account(&alice());
    site.start();
    assert_eq!(site.events(&alice()).len(), 30);
    assert_eq!(site.refolded(&alice()), before);
}

#[test]
fn a_second_daemon_is_refused_and_leaves_the_first_alone() {
    let site = Site::running();
    for flags in [&[][..], &["--detach"]] {
        let second = site.command().args(flags).output().unwrap();
        let said = String::from_utf8_lossy(&second.stderr);
        assert_eq!(said, "tarbacd: another tarbacd is already running\n");
        assert_eq!(second.status.code(), Some(2));
    }
    UnixStream::connect(site.paths.socket()).unwrap();
}

#[test]
fn detach_returns_once_the_socket_listens_and_a_stop_leaves_no_pid_file() {
    let site = Site::new();
    let started = site.command().arg("--detach").output().unwrap();
    let connected = UnixStream::connect(site.paths.socket());
    let pid_file = site.path("run/tarbac/tarbacd.pid");
    let pid = fs::read_to_string(&pid_file).unwrap();
    kill(Pid::from_raw(pid.trim().parse().unwrap()), Signal::SIGTERM).unwrap();
    assert!(started.status.success() && connected.is_ok());
    wait_until("it has stopped", || !pid_file.exists());
}

#[test]
fn systemd_hears_that_the_daemon_is_ready() {
    let site = Site::new();
    let systemd = UnixDatagram::bind(site.path("notify")).unwrap();
    (systemd.set_read_timeout(Some(Duration::from_secs(60)))).unwrap();
    let mut command = site.command();
    command.env("NOTIFY_SOCKET", site.path("notify"));
    let (mut daemon, mut message) = (command.spawn().unwrap(), [0; 7]);
    let heard = systemd.recv(&mut message);
    daemon.kill().unwrap();
    daemon.wait().unwrap();
    assert_eq!((heard.unwrap(), &message), (7, b"READY=1"));
}

#[test]
fn users_can_reach_the_socket_and_nothing_else() {
    let site = Site::running();
    let mode = |path| fs::metadata(site.path(path)).unwrap().mode() & 0o777;
    assert_eq!(mode("run/tarbac"), 0o755);
    assert_eq!(mode("run/tarbac/socket"), 0o666);
    for private in [
        "run/tarbac/control",
        "run/tarbac/tarbacd.lock",
        "var/lib/tarbac/tarbac.db",
        "var/lib/tarbac/tarbac.db-wal",
        "var/lib/tarbac/tarbac.db-shm",
        "var/lib/tarbac/accounts",
    ] {
        assert_eq!(mode(private) & 0o077, 0, "{private}");
    }
}
