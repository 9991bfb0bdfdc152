//! The admin's commands, as far as they need no server.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;
use std::process::Command;

const INIT: &str = "init fleet n1.example.org:4222 192.0.2.2:4222 [2001:db8::3]:4222";

fn run(directory: &Path, words: &str) -> (Option<i32>, String) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac-fleet"));
    let output = command
        .current_dir(directory)
        .args(words.split(' '))
        .output()
        .unwrap();
    (
        output.status.code(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn a_host_enrolled_again_has_a_new_identity_and_a_private_key_file() {
    let root = tempfile::tempdir().unwrap();
    let after = |words| {
        assert_eq!(run(root.path(), words), (Some(0), String::new()));
        fs::read_to_string(root.path().join("fleet/servers/node3/hosts.conf")).unwrap()
    };
    let (empty, first) = (after(INIT), after("enrol fleet web1"));
    assert!(first.contains("\"tarbac.report.web1.*\""));
    assert_eq!(after("remove fleet web1"), empty);
    assert_ne!(after("enrol fleet web1"), first);
    let key = fs::metadata(root.path().join("fleet/hosts/web1/identity.pem")).unwrap();
    assert_eq!(key.permissions().mode() & 0o777, 0o600);
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let root = tempfile::tempdir().unwrap();
    run(root.path(), INIT);
    run(root.path(), "enrol fleet web1");
    for (words, cause) in [
        (INIT, "is not empty"),
        ("init other a:1 a:1 b:1", "three or more different servers"),
        ("init other a b c", "a name and a port"),
        ("enrol . web2", "not made by tarbac-fleet init"),
        ("enrol fleet web1", "enrolled already"),
        ("enrol fleet ../web2", "is not a host name"),
        ("enrol fleet web*", "is not a host name"),
        ("remove fleet _admin", "is not a host name"),
        ("remove fleet web2", "not enrolled"),
        ("withdraw fleet web1", "still enrolled"),
    ] {
        let (status, said) = run(root.path(), words);
        assert!(status == Some(2) && said.contains(cause), "{words}: {said}");
    }
}

#[test]
fn with_json_what_is_already_so_is_no_error_and_no_change() {
    let root = tempfile::tempdir().unwrap();
    let changed = |words: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac-fleet"));
        let command = command.current_dir(&root).args(words.split(' '));
        let output = command.arg("--json").output().unwrap();
        let said = serde_json::from_slice::<serde_json::Value>(&output.stdout).ok()?;
        said["changed"]
            .as_bool()
            .filter(|_| output.status.success())
    };
    let identity = || fs::read(root.path().join("fleet/hosts/web1/identity.pem")).unwrap();
    let changes_once = |words| assert_eq!([words; 2].map(changed), [Some(true), Some(false)]);
    changes_once(INIT);
    changes_once("enrol fleet web1");
    let first = identity();
    changes_once("enrol fleet web1 web2");
    changes_once("remove fleet web2");
    assert_eq!(identity(), first);
    for bad in [
        "init fleet a:1 b:1 c:1",
        "enrol fleet _admin",
        "remove fleet _admin",
    ] {
        assert_eq!(changed(bad), None, "{bad}");
    }
}
