use std::collections::BTreeSet;
use std::fs::{self, File, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::PathBuf;

use super::{Kind, Place, Scan, Search};

struct Home(tempfile::TempDir);

impl Home {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        let path = self.0.path().canonicalize().unwrap().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        path
    }

    fn scan(&self, since: i64) -> Scan {
        let home = self.0.path().canonicalize().unwrap().join("home");
        let place = |(kind, name): (Kind, &str)| Place {
            kind,
            path: home.join(name),
            is_shared: false,
        };
        let places = [
            (Kind::Keys, ".ssh/authorized_keys"),
            (Kind::Startup, "start"),
            (Kind::Unit, "units"),
            (Kind::Other, ""),
        ];
        let search = Search {
            uid: nix::unistd::geteuid().as_raw(),
            places: places.map(place).into(),
            owners_keys: BTreeSet::new(),
            suspect_keys: BTreeSet::new(),
            home,
            since,
        };
        search.run()
    }
}

fn kinds(scan: &Scan, kind: Kind) -> usize {
    scan.leftovers.iter().filter(|it| it.kind == kind).count()
}

#[test]
fn a_link_is_named_and_nothing_behind_it_is_read() {
    let home = Home::new();
    fs::write(home.path("vault/authorized_keys"), "the secret").unwrap();
    symlink(home.path("vault"), home.path("home/.ssh")).unwrap();
    symlink(
        home.path("vault/authorized_keys"),
        home.path("home/start/rc"),
    )
    .unwrap();
    let scan = home.scan(0);
    assert_eq!(
        [Kind::Keys, Kind::Startup].map(|it| kinds(&scan, it)),
        [1, 1]
    );
    for leftover in &scan.leftovers {
        assert!(matches!(&leftover.contents.lines[..], [only] if only.starts_with("a link to")));
    }

    let scan = home.scan(i64::MAX);
    assert!(scan.leftovers.is_empty());
    assert_eq!(scan.gaps.len(), 2);
    assert!(scan.gaps.iter().all(|gap| gap.why.contains("not followed")));
}

#[test]
fn pipes_huge_files_and_deep_trees_are_named_and_cut_short() {
    let home = Home::new();
    nix::unistd::mkfifo(&home.path("home/start/pipe"), nix::sys::stat::Mode::S_IRWXU).unwrap();
    let huge = File::create(home.path("home/start/huge")).unwrap();
    huge.set_len(1 << 36).unwrap();
    home.path(&format!("home/{}", "d/".repeat(60)));
    let scan = home.scan(0);
    assert_eq!(kinds(&scan, Kind::Startup), 2);
    let mut lines = scan.leftovers.iter().flat_map(|it| &it.contents.lines);
    assert!(lines.all(|line| line.len() < 210));
    let gaps = Vec::from_iter(scan.gaps.iter().map(|gap| gap.why.as_str()));
    assert_eq!(gaps, ["all after its first 256 KiB", "nested too deeply"]);
}

#[test]
fn a_flood_of_files_hides_nothing_of_another_kind() {
    let home = Home::new();
    for number in 0..500 {
        fs::write(home.path(&format!("home/start/{number}")), "x").unwrap();
    }
    fs::write(home.path("home/units/a.service"), "x").unwrap();
    fs::write(home.path("home/z/z/shell"), "x").unwrap();
    fs::set_permissions(home.path("home/z/z/shell"), Permissions::from_mode(0o6755)).unwrap();
    let scan = home.scan(0);
    let counts = [Kind::Startup, Kind::Unit, Kind::Setgid].map(|it| kinds(&scan, it));
    assert_eq!(counts, [200, 1, 1]);
    assert!(scan.gaps[0].is_serious && scan.gaps[0].path.ends_with("start"));
}
