//! Mounts on which a user can keep a role's group in a setgid program.

use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use tarbac_analysis::words;

use super::diagnosis::Diagnosis;

const SHARED: [&str; 5] = ["/tmp", "/var/tmp", "/dev/shm", "/run/lock", "/home"];
/// File systems that hold no programs of users.
const VIRTUAL: [&str; 5] = ["mqueue", "hugetlbfs", "bpf", "autofs", "devpts"];

struct Mount {
    point: PathBuf,
    honours_setgid: bool,
}

pub(super) fn check(found: &mut Diagnosis) -> anyhow::Result<()> {
    let mounts = parse(&String::from_utf8_lossy(&fs::read("/proc/self/mounts")?));
    let mut writable: BTreeSet<PathBuf> = (SHARED.iter())
        .filter_map(|directory| Path::new(directory).canonicalize().ok())
        .collect();
    // Asked only of these, because asking can mount an automount or hang on it.
    let candidates = mounts.iter().filter(|mount| mount.honours_setgid);
    writable.extend(
        candidates
            .map(|m| m.point.clone())
            .filter(|p| is_user_writable(p)),
    );

    let risk = "whoever once holds a role's group can keep it in a setgid program";
    let mut on_system_mounts = Vec::new();
    for directory in &writable {
        let above = mounts.iter().filter(|m| directory.starts_with(&m.point));
        // Of two at one point, this is the later, which hides the other.
        let mount = above.max_by_key(|mount| mount.point.components().count());
        match mount.filter(|mount| mount.honours_setgid) {
            Some(mount) if mount.point == *directory && directory != Path::new("/") => {
                let point = directory.display();
                found.finding(
                    "suid-mount",
                    format!("{point} is mounted without nosuid: {risk} there"),
                    format!("mount -o remount,nosuid {point}, and add nosuid in /etc/fstab"),
                );
            }
            Some(_) => on_system_mounts.push(directory.to_string_lossy()),
            None => {}
        }
    }
    // The usual layout, and no remount mends it: the root file system needs setuid for su itself.
    if !on_system_mounts.is_empty() {
        found.note(
            "suid-directories",
            format!(
                "users can write to {} without nosuid: {risk} there. Gates are not affected",
                words::some(&on_system_mounts)
            ),
            "if role groups guard files, give each of these a mount of its own, with nosuid",
        );
    }
    Ok(())
}

fn is_user_writable(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|it| it.is_dir() && (it.uid() >= 1000 || it.mode() & 0o002 != 0))
}

fn parse(table: &str) -> Vec<Mount> {
    let mount = |line: &str| {
        let [_, point, kind, options, ..] = Vec::from_iter(line.split(' '))[..] else {
            return None;
        };
        let is_safe = |option| matches!(option, "ro" | "nosuid" | "noexec");
        Some(Mount {
            point: point.replace("\\040", " ").into(),
            honours_setgid: !VIRTUAL.contains(&kind) && !options.split(',').any(is_safe),
        })
    };
    table.lines().filter_map(mount).collect()
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn no_mutation_of_a_mounts_name_hides_its_options() {
        for name in tarbac_fuzz::mutants("/media/a,nosuid", &[",", "ro", "\\040"], 2000) {
            // As the kernel escapes it.
            let name = String::from_utf8_lossy(&name)
                .replace(' ', "\\040")
                .replace('\n', "\\012");
            let mounts = parse(&format!(
                "dev {name} ext4 rw 0 0\ndev {name} ext4 rw,nosuid 0 0"
            ));
            assert_eq!(
                Vec::from_iter(mounts.iter().map(|m| m.honours_setgid)),
                [true, false]
            );
        }
    }
}
