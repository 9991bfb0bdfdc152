//! Which files make a policy, how they merge, and whose files are believed.

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::PathBuf;
use std::process::Command;

use tarbac_policy::{load, load_trusted, paths};

struct Tree(tempfile::TempDir);

impl Tree {
    fn new(main: &str, drop_ins: &[(&str, &str)]) -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        fs::create_dir_all(tree.path("etc/policy.d")).unwrap();
        for directory in ["", "etc", "etc/policy.d"] {
            tree.chmod(directory, 0o755);
        }
        tree.write("etc/policy.toml", &format!("version = 1\n{main}"));
        for (name, text) in drop_ins {
            tree.write(&format!("etc/policy.d/{name}"), text);
        }
        tree
    }

    /// On `None` the test has passed through sudo.
    fn owned_by_root() -> Option<Self> {
        let tree = Self::new("", &[("a.toml", "[roles.a]")]);
        if fs::metadata(tree.main()).unwrap().uid() != 0 {
            assert!(
                load_trusted(&tree.main())
                    .unwrap_err()
                    .message
                    .contains("not by root")
            );
        }
        tarbac_testbed::root_or_rerun()?;
        assert_eq!(load_trusted(&tree.main()).unwrap().roles.len(), 1);
        Some(tree)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn main(&self) -> PathBuf {
        self.path("etc/policy.toml")
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
        self.chmod(name, 0o644);
    }

    fn chmod(&self, name: &str, mode: u32) {
        fs::set_permissions(self.path(name), Permissions::from_mode(mode)).unwrap();
    }

    fn error(&self) -> String {
        let said = load(&self.main()).unwrap_err().to_string();
        said.replace(self.path("etc/").to_str().unwrap(), "")
    }
}

#[test]
fn drop_ins_follow_the_main_file_in_order_without_dotfiles_or_backups() {
    let names = ["b.toml", "a.toml", ".c.toml", "a.toml~", "a.toml.dpkg-old"];
    let tree = Tree::new("", &names.map(|name| (name, "")));
    let expected = [
        "etc/policy.toml",
        "etc/policy.d/a.toml",
        "etc/policy.d/b.toml",
    ];
    assert_eq!(
        paths(&tree.main()).unwrap(),
        expected.map(|name| tree.path(name))
    );
}

#[test]
fn files_add_to_each_other_and_may_name_what_a_later_one_defines() {
    let tree = Tree::new(
        "[host]\nmode = 'enforcing'\n[roles.a]\ninherits = 'b'",
        &[("b.toml", "[host]\ngate = 'sshd'\n[roles.b]")],
    );
    let policy = load(&tree.main()).unwrap();
    assert_eq!(policy.juniors("a"), ["b"].into());
    assert!(policy.host.gates("sshd") && policy.host.mode == tarbac_model::Mode::Enforcing);
}

#[test]
fn a_thing_defined_twice_is_an_error_naming_both_places() {
    for (text, thing) in [
        ("roles.a = {}", "role a"),
        ("users.a = {}", "user a"),
        ("host.mode = 'enforcing'", "host.mode"),
        ("trust.typos = 1", "trust.typos"),
    ] {
        let said = Tree::new(text, &[("x.toml", text)]).error();
        assert_eq!(
            said,
            format!("policy.d/x.toml:1: {thing} is already defined at policy.toml:2")
        );
    }
}

#[test]
fn a_drop_in_that_cannot_be_read_is_never_passed_over() {
    assert!(
        Tree::new("", &[("x.toml", "")])
            .error()
            .starts_with("policy.d/x.toml:1: the file is empty")
    );
    let tree = Tree::new("", &[]);
    fs::write(tree.path("etc/policy.d/x.toml"), b"\n# caf\xe9\n").unwrap();
    assert!(
        tree.error()
            .starts_with("policy.d/x.toml:2: this is not UTF-8")
    );
    fs::remove_dir_all(tree.path("etc/policy.d")).unwrap();
    symlink("gone", tree.path("etc/policy.d")).unwrap();
    assert!(tree.error().starts_with("policy.d: cannot read"));
}

#[test]
fn a_fifo_is_refused_without_waiting_for_a_writer() {
    let tree = Tree::new("", &[]);
    assert!(
        Command::new("mkfifo")
            .arg(tree.path("etc/policy.d/x.toml"))
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(tree.error(), "policy.d/x.toml: is not a regular file");
    assert!(load_trusted(&tree.main()).is_err());
}

#[test]
fn a_huge_file_is_refused_without_being_read_to_its_end() {
    let tree = Tree::new("", &[]);
    fs::File::create(tree.main())
        .unwrap()
        .set_len(1 << 36)
        .unwrap();
    assert!(tree.error().contains("16 MiB"));
}

#[test]
fn nothing_that_another_user_can_change_is_trusted() {
    for name in [
        "",
        "etc",
        "etc/policy.toml",
        "etc/policy.d",
        "etc/policy.d/a.toml",
    ] {
        let Some(tree) = Tree::owned_by_root() else {
            return;
        };
        for mode in [0o775, 0o757] {
            tree.chmod(name, mode);
            let error = load_trusted(&tree.main()).unwrap_err();
            assert!(
                error.message.contains("writable") && *error.location.file == tree.path(name),
                "{error}"
            );
        }
        tree.chmod(name, 0o755);
        chown(tree.path(name), Some(1000), None).unwrap();
        assert!(
            load_trusted(&tree.main())
                .unwrap_err()
                .message
                .contains("uid 1000")
        );
        assert!(load(&tree.main()).is_ok());
    }
}

#[test]
fn a_link_is_trusted_only_as_far_as_the_place_it_leads_to() {
    let Some(tree) = Tree::owned_by_root() else {
        return;
    };
    fs::create_dir(tree.path("elsewhere")).unwrap();
    tree.chmod("elsewhere", 0o755);
    tree.write("elsewhere/b.toml", "[roles.b]");
    symlink("../../elsewhere/b.toml", tree.path("etc/policy.d/b.toml")).unwrap();
    assert_eq!(load_trusted(&tree.main()).unwrap().roles.len(), 2);
    tree.chmod("elsewhere", 0o1777);
    assert!(
        load_trusted(&tree.main())
            .unwrap_err()
            .message
            .contains("writable")
    );
}
