//! `make bench`. Every figure is a ratio of two things measured side by side in this run.
//!
//! `tarbac-bench [logins|logs|import|growth]…` runs the parts named, or all. The module is only ever loaded
//! inside a throw-away container, into which this program copies itself.

mod backlog;
mod crowd;
mod driver;
mod fail2ban;
mod fixture;
mod growth;
mod idle;
mod import;
mod logins;
mod logs;
mod programs;
mod report;
mod stacks;

use std::process::Command;
use std::thread::sleep;
use std::time::Duration;
use std::{env, fs};

use anyhow::{Context, Result, bail};
use tarbac_testbed::Host;

use programs::{output, product};

fn main() -> Result<()> {
    let mut parts: Vec<String> = env::args().skip(1).collect();
    if parts.is_empty() {
        parts = vec![
            "logins".into(),
            "logs".into(),
            "import".into(),
            "growth".into(),
        ];
    }
    for part in parts {
        match part.as_str() {
            "logins" | "import" => in_a_container(&part)?,
            "growth" => ["growth", "backlog"]
                .into_iter()
                .try_for_each(in_a_container)?,
            "logs" => logs::measure()?,
            "logins-inside-the-container" => logins::measure()?,
            "import-inside-the-container" => import::measure()?,
            "backlog-inside-the-container" => backlog::measure()?,
            "growth-inside-the-container" => growth::measure()?,
            other => bail!("unknown part {other:?}: choose from logins, logs, import and growth"),
        }
    }
    Ok(())
}

fn compiled(source: &str, options: &[&str]) -> Result<Vec<u8>> {
    let scratch = tempfile::tempdir()?;
    let built = scratch.path().join("built");
    let mut cc = Command::new("cc");
    cc.current_dir(env!("CARGO_MANIFEST_DIR")).args(options);
    output(cc.args(["-O2", source, "-lpam", "-o"]).arg(&built))?;
    Ok(fs::read(built)?)
}

fn in_a_container(part: &str) -> Result<()> {
    product("")?;
    let driver = compiled("pam_driver.c", &[])?;
    let checker = compiled("pam_checker.c", &["-shared", "-fPIC"])?;
    let host = Host::builder().boot().context("no container engine")?;
    host.write_file("/usr/local/bin/pam_driver", driver);
    host.write_file(stacks::CHECKER, checker);
    host.write_file(
        "/usr/local/bin/tarbac-bench",
        fs::read(env::current_exe()?)?,
    );
    // In the background, because a part can outlast the testbed's limit on one command.
    let script = format!("tarbac-bench {part}-inside-the-container; echo $? >/tmp/status");
    let start = format!("chmod 755 /usr/local/bin/*; setsid -f sh -c '{script}' &>/tmp/said");
    host.root(&start).ok();
    while host
        .root("cat /tmp/status 2>/dev/null; true")
        .ok()
        .is_empty()
    {
        sleep(Duration::from_secs(10));
    }
    let said = host.root("cat /tmp/said; exit $(cat /tmp/status)");
    println!("{}", said.ok());
    Ok(())
}
