//! `tarbac review --merge`, and the forms in which a review is printed.

use std::fs;
use std::process::Command;

use serde_json::{Value, json};

/// In format version 1, which every later release must read.
const DB1: &str = include_str!("review.json");

struct Ran {
    code: Option<i32>,
    out: String,
    errors: String,
}

/// The files are called 0.json, 1.json and so on.
fn merge(files: &[impl AsRef<[u8]>], options: &[&str]) -> Ran {
    let directory = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_tarbac"));
    command
        .current_dir(&directory)
        .env("TZ", "UTC")
        .args(["review", "--merge"]);
    for (number, content) in files.iter().enumerate() {
        fs::write(directory.path().join(format!("{number}.json")), content).unwrap();
        command.arg(format!("{number}.json"));
    }
    let output = command.args(options).output().unwrap();
    Ran {
        code: output.status.code(),
        out: String::from_utf8(output.stdout).unwrap(),
        errors: String::from_utf8(output.stderr).unwrap(),
    }
}

fn merged(files: &[impl AsRef<[u8]>]) -> Value {
    let ran = merge(files, &["--json"]);
    assert_eq!(ran.code, Some(0), "{}", ran.errors);
    serde_json::from_str(&ran.out).unwrap()
}

#[test]
fn hosts_merge_into_one_review_that_merges_again_unchanged() {
    assert_eq!(merged(&[DB1]), serde_json::from_str::<Value>(DB1).unwrap());
    let web = DB1.replace("db1", "web");
    let both = merged(&[&web, DB1]);
    assert_eq!(
        [&both["rows"][0]["host"], &both["rows"][1]["host"]],
        ["db1", "web"]
    );
    assert_eq!(both["notes"], json!([]));
    assert_eq!(merged(&[both.to_string()]), both);
    assert_eq!(merged(&[web + DB1]), both);
}

#[test]
fn the_table_says_how_a_role_is_held_and_that_it_went_unused() {
    let text = merge(&[DB1], &[]).out;
    let row = "zoë   operator  unused  2026-06-12  sudo run  no         primary group dba\n";
    for expected in [
        "Access review of db1",
        row,
        "operator  sudo run, group ops",
        "Unused roles: 1",
        "Delegations: 1",
    ] {
        assert!(text.contains(expected), "{expected}: {text}");
    }
}

#[test]
fn of_one_host_twice_the_later_review_counts_and_a_note_says_so() {
    let later = DB1.replace("10-01T08", "10-02T08").replace("zoë", "yves");
    for (files, user, note) in [
        ([DB1, DB1], "zoë", "in 0.json and 1.json, and counts once"),
        ([DB1, &later], "yves", "The one in 0.json, of 2026-07-01"),
        ([&later, DB1], "yves", "The one in 1.json, of 2026-07-01"),
    ] {
        let review = merged(&files);
        assert_eq!(
            (&review["rows"][0]["user"], &review["rows"][1]),
            (&json!(user), &json!(null))
        );
        assert!(
            review["hosts"][0]["notes"][0]
                .as_str()
                .unwrap()
                .contains(note),
            "{review}"
        );
    }
}

#[test]
fn two_machines_of_one_name_are_refused() {
    let ran = merge(&[DB1, &DB1.replace("5d1c", "0000")], &[]);
    assert_eq!(ran.code, Some(2));
    assert!(
        ran.errors
            .contains("0.json and 1.json are from two machines")
    );
}

#[test]
fn differing_periods_are_kept_and_told_of_in_every_form() {
    let web = DB1.replace("db1", "web").replace("07-01T", "08-01T");
    let note = "All of them cover 2026-08-01 00:00 to 2026-09-30 23:59.";
    for form in [&[][..], &["--json"], &["--html"]] {
        assert!(merge(&[DB1, &web], form).out.contains(note), "{form:?}");
    }
    let sheet = merge(&[DB1, &web], &["--csv"]);
    assert!(sheet.errors.contains(note) && sheet.out.contains(",2026-08-01T00:00:00Z,"));
}

#[test]
fn a_bad_file_is_named_with_its_fault_and_nothing_is_printed() {
    for (content, cause) in [
        (String::new(), "it is empty"),
        (DB1[..200].into(), "cut short"),
        ("host,user,role\n".into(), "not JSON"),
        (r#"{"source": "records"}"#.into(), "no \"version\""),
        (DB1.replace("\"version\": 1", "\"version\": 2"), "version 2"),
        (
            DB1.replace("\"last_used\"", "\"used\""),
            "rows[0]: missing field `last_used`",
        ),
        (
            DB1.replace("2026-08-03T08:00:00Z", "3/8/26"),
            "delegations[0].granted: \"3/8/26\"",
        ),
        (DB1.replacen("db1", "db2", 1), "host \"db1\" is not among"),
        (
            DB1.replace("2026-07-01", "2027-07-01"),
            "ends before it begins",
        ),
    ] {
        let ran = merge(&[DB1, &content], &["--csv"]);
        assert_eq!((ran.code, ran.out.as_str()), (Some(2), ""), "{cause}");
        assert!(
            ran.errors.contains("1.json") && ran.errors.contains(cause),
            "{}",
            ran.errors
        );
    }
}

#[test]
fn a_file_that_windows_saved_reads_the_same() {
    let marked = format!("\u{feff}{}", DB1.replace('\n', "\r\n"));
    let wide = Vec::from_iter(marked.encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(
        [merged(&[marked]), merged(&[wide])],
        [merged(&[DB1]), merged(&[DB1])]
    );
}

#[test]
fn no_csv_cell_is_a_formula() {
    for (name, cell) in [
        ("=1+1", "'=1+1"),
        ("+1", "'+1"),
        ("-1", "'-1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t=1", "\\t=1"),
        ("\r=1", "\\r=1"),
        ("a;=1,\"b\"", "a;'=1,\"b\""),
        ("anne-marie@corp", "anne-marie@corp"),
    ] {
        let sheet = merge(
            &[DB1.replace("\"zoë\"", &json!(name).to_string())],
            &["--csv"],
        )
        .out;
        assert!(sheet.starts_with("host,user,role,"));
        let row = csv::Reader::from_reader(sheet.as_bytes()).records().next();
        assert_eq!(&row.unwrap().unwrap()[1], cell);
    }
}

#[test]
fn names_and_reasons_stay_text_in_a_terminal_and_a_page() {
    let hostile = (["db1", "zoë", "holiday", "dba", "sudo run"].iter())
        .fold(DB1.to_owned(), |file, word| {
            file.replace(word, r"<script>\u001b[2J")
        });
    let (text, page) = (
        merge(&[&hostile], &[]).out,
        merge(&[&hostile], &["--html"]).out,
    );
    assert!(text.contains(r"<script>\u{1b}[2J") && !text.contains('\x1b'));
    assert!(page.contains("&lt;script&gt;") && page.contains("default-src 'none'"));
    assert!(!page.contains("<script") && !page.contains('\x1b'));
}

#[test]
fn a_merge_takes_no_period_and_writes_no_page_over_a_review() {
    for options in [["--since", "7d"], ["--html", "0.json"], ["--json", "--csv"]] {
        assert_eq!(merge(&[DB1], &options).code, Some(2), "{options:?}");
    }
}
