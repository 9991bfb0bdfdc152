//! Sessions and holds as they are stored: by the names of their fields, or by position.

use std::fs;
use std::os::unix::fs::symlink;

use tarbac_host::sessions::Sessions;
use tarbac_host::stored;

use crate::scratch;

/// A note's name, its text by field names, and its text by position.
const NOTES: [(&str, &str, &str); 2] = [
    (
        "session",
        r#"1 {"user":"alice","uid":1000,"service":"sshd","tty":"ssh",
            "facts":{"place":"192.0.2.7","method":"password","suspect":"suspect_password"},
            "started":1800000000,"leader":{"pid":4100200,"start":987654321},"audit_session":51001}"#,
        r#"1 ["alice",1000,"sshd","ssh",["192.0.2.7","password","suspect_password"],1800000000,[4100200,987654321],51001]"#,
    ),
    (
        "hold-p4100200-987654321-1000",
        r#"1 {"kind":"login","user":"alice","uid":1000,"anchor":{"pid":4100200,"start":987654321},
            "roles":{"ops":[900]},"granted":true,"wanted":["ops"],"dropped":["db"],
            "since":1800000000,"until":1800000900,"reason":"why"}"#,
        r#"1 ["login","alice",1000,[4100200,987654321],{"ops":[900]},true,["ops"],["db"],1800000000,1800000900,"why"]"#,
    ),
];

#[test]
fn notes_by_name_are_read_and_are_written_again_by_position_with_nothing_lost() {
    let ((_old_root, old), (_new_root, new)) = (scratch(), scratch());
    let directory = old.sessions().join("a51001");
    stored::create_directory(&directory).unwrap();
    for (name, by_name, _) in NOTES {
        symlink(by_name, directory.join(name)).unwrap();
    }
    let session = Sessions(&old).read("a51001").unwrap().unwrap();
    let holds = Sessions(&old).holds(&session).unwrap();

    Sessions(&new).open(&session).unwrap();
    Sessions(&new).hold(&session, &holds[0]).unwrap();
    for (name, _, by_position) in NOTES {
        let written = fs::read_link(new.sessions().join("a51001").join(name)).unwrap();
        assert_eq!(written.to_str(), Some(by_position));
    }
    assert_eq!(Sessions(&new).holds(&session), Ok(holds));
    assert_eq!(Sessions(&new).of_user(1000), Ok(vec![session]));
}
