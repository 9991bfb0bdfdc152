//! Enrolments' secrets are in a backup, and nowhere else.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use rusqlite::Connection;
use tarbac_host::stored;
use tarbac_model::trust::Fact;
use tarbac_model::{Place, Policy};
use tarbac_store::backup;
use tarbac_store::control::{self, Order};

use crate::site::{HOME, Site, alice, enrolment, login};

const KEY: &str = "the-key-of-alices-codes";
const SECRET: &str = "var/lib/tarbac/secrets/alice/secret-1a";

fn backed_up() -> Site {
    let mut site = Site::new();
    // Long enough to fill pages of its own.
    stored::write_file(&site.path(SECRET), &KEY.repeat(500), true).unwrap();
    for marker in [
        "var/lib/tarbac/secrets/alice/used-1a-recovery-0",
        "var/lib/tarbac/secrets/alice/try-doubt-7",
        "run/tarbac/secrets/alice/used-1a-recovery-1",
    ] {
        stored::write_note(&site.path(marker), &()).unwrap();
    }
    site.report(&alice(), enrolment(Some("1a")));
    site.start();
    backup::write(&site.paths, &site.path("saved")).unwrap();
    site
}

fn names(site: &Site) -> Vec<String> {
    let mut names = stored::list(&site.path("var/lib/tarbac/secrets/alice")).unwrap();
    names.sort();
    names
}

fn files_with_key(path: &Path) -> Vec<PathBuf> {
    if let Ok(entries) = fs::read_dir(path) {
        let below = entries.flatten().map(|entry| files_with_key(&entry.path()));
        return below.flatten().collect();
    }
    let has_key = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).contains(KEY);
    Vec::from_iter(fs::read(path).is_ok_and(has_key).then(|| path.into()))
}

#[test]
fn a_backup_brings_secrets_and_used_codes_to_a_new_host_and_into_no_database() {
    let old = backed_up();
    assert_eq!(backup::count_secrets(&old.path("saved")), Ok(1));
    assert_eq!(files_with_key(&old.paths.state), [old.path(SECRET)]);
    let mut new = Site::new();
    backup::stage(&new.paths, &old.path("saved")).unwrap();
    new.start();
    backup::stage(&new.paths, &old.path("saved")).unwrap();
    control::ask(&new.paths, &Order::Restore).unwrap();

    assert_eq!(new.account(&alice()).enrolled().unwrap().id, "1a");
    assert_eq!(
        names(&new),
        ["secret-1a", "used-1a-recovery-0", "used-1a-recovery-1"]
    );
    assert_eq!(
        fs::read(new.path(SECRET)).unwrap(),
        fs::read(old.path(SECRET)).unwrap()
    );
    assert_eq!(files_with_key(&new.path("")), [new.path(SECRET)]);
    for (path, mode) in [(SECRET, 0o600), ("var/lib/tarbac/secrets", 0o700)] {
        assert_eq!(
            new.path(path).metadata().unwrap().permissions().mode() & 0o777,
            mode
        );
    }
}

#[test]
fn a_restore_mends_a_damaged_secret_and_leaves_a_code_used() {
    let site = backed_up();
    let whole = fs::read(site.path(SECRET)).unwrap();
    let used = site.path("var/lib/tarbac/secrets/alice/used-1a-recovery-2");
    stored::write_note(&used, &()).unwrap();
    site.write(SECRET, "damaged");
    backup::write(&site.paths, &site.path("later")).unwrap();
    for file in ["saved", "later"] {
        backup::stage(&site.paths, &site.path(file)).unwrap();
        assert_eq!(fs::read(site.path(SECRET)).unwrap(), whole, "{file}");
        assert!(used.is_symlink());
    }
}

#[test]
fn a_backup_with_a_name_that_is_no_secrets_or_a_newer_format_changes_nothing() {
    let old = backed_up();
    for (change, why) in [
        ("UPDATE secrets_1 SET directory = '..'", "not the name"),
        ("UPDATE secrets_1 SET directory = 'a/b'", "not the name"),
        ("UPDATE secrets_1 SET directory = ''", "not the name"),
        (
            "UPDATE secrets_1 SET name = name || '/../x'",
            "not the name",
        ),
        ("UPDATE secrets_1 SET content = NULL", "not the name"),
        ("ALTER TABLE secrets_1 RENAME TO secrets_2", "newer"),
    ] {
        let (new, changed) = (Site::new(), old.path("changed"));
        fs::copy(old.path("saved"), &changed).unwrap();
        Connection::open(&changed)
            .unwrap()
            .execute_batch(change)
            .unwrap();
        let refusal = backup::stage(&new.paths, &changed).unwrap_err().to_string();
        assert!(refusal.contains(why), "{change}: {refusal}");
        assert!(!new.paths.state.exists(), "{change}");
    }
}

#[test]
fn an_enrolment_and_wrong_codes_change_nothing_in_the_report_to_the_fleet() {
    let site = Site::running();
    let (now, policy) = (site.now(), Policy::default());
    let report = || (site.account(&alice())).report("web", "alice", now, &policy.profile("alice"));
    site.report_at(now, &alice(), login(HOME));
    let before = report();
    site.report(&alice(), enrolment(Some("1a")));
    let place = Place::from_remote_host(HOME);
    (0..5).for_each(|_| {
        site.report(
            &alice(),
            Fact::WrongCode {
                place,
                session: None,
            },
        )
    });
    site.folded();
    assert!(site.account(&alice()).enrolled().is_some() && !before.is_blank());
    assert_eq!(report(), before);
}
