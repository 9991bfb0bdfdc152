//! Owners and modes of the programs, the PAM files and the state.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use nix::sys::statvfs::{FsFlags, statvfs};
use tarbac_host::Paths;
use tarbac_setup::HELPER;
use tarbac_setup::pam::{DIRECTORY, MODULE};

use super::diagnosis::Diagnosis;

const PROGRAMS: [&str; 3] = ["/usr/bin/tarbac", "/usr/sbin/tarbacd", HELPER];
const LIBRARIES: [&str; 4] = ["/lib", "/lib64", "/usr/lib", "/usr/lib64"];

pub(super) fn check(paths: &Paths, found: &mut Diagnosis) {
    let module = find_module();
    if module.is_none() {
        let message = format!("{MODULE} is not beside the other PAM modules, so nothing is gated");
        found.finding("module-missing", message, "install tarbac again");
    }
    let mut public = Vec::from(PROGRAMS.map(PathBuf::from));
    public.extend(module);
    public.extend([DIRECTORY.into(), paths.state.clone(), paths.run.clone()]);
    public.extend(entries(Path::new(DIRECTORY)));
    for path in public {
        check_root_only(&path, false, found);
    }
    let mut private = Vec::from(paths.spools());
    private.extend([paths.database(), paths.compiled_policy()]);
    private.extend([paths.account_snapshots(), paths.origin_snapshots()]);
    private.extend([paths.sessions(), paths.sessions_by_user()]);
    private.extend(paths.secrets());
    for path in private {
        check_root_only(&path, true, found);
    }
    helper(found);
}

fn entries(directory: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(directory).into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
    paths.sort();
    paths
}

fn find_module() -> Option<PathBuf> {
    let tops = LIBRARIES.map(PathBuf::from);
    let multiarch = tops.iter().flat_map(|top| entries(top));
    (tops.iter().cloned().chain(multiarch))
        .map(|directory| directory.join("security").join(MODULE))
        .find(|module| module.is_file() && module.with_file_name("pam_permit.so").is_file())
}

fn check_root_only(path: &Path, is_private: bool, found: &mut Diagnosis) {
    let Ok(file) = fs::metadata(path) else {
        return;
    };
    let (name, mode) = (path.display(), file.mode() & 0o7777);
    if file.uid() != 0 {
        let message = format!("{name} belongs to uid {}, not to root", file.uid());
        found.finding("file-mode", message, format!("chown root {name}"));
    }
    let (forbidden, access, change) = match is_private {
        true => (0o077, "open to", "go="),
        false => (0o022, "writable by", "go-w"),
    };
    if mode & forbidden != 0 {
        let message = format!("{name} is {access} others than root (mode {mode:o})");
        found.finding("file-mode", message, format!("chmod {change} {name}"));
    }
}

fn helper(found: &mut Diagnosis) {
    let is_nosuid = statvfs(HELPER).is_ok_and(|mount| mount.flags().contains(FsFlags::ST_NOSUID));
    let (fault, fix) = match fs::metadata(HELPER) {
        Err(_) => ("is missing", "install tarbac again".into()),
        Ok(file) if file.uid() != 0 || file.mode() & 0o4001 != 0o4001 => (
            "is not setuid root for all users",
            format!("chown root {HELPER} && chmod 4755 {HELPER}"),
        ),
        Ok(_) if is_nosuid => ("is on a nosuid mount", "remount it with suid".into()),
        Ok(_) => return,
    };
    let message = format!("{HELPER} {fault}, so tarbac activate and drop do not work");
    found.finding("helper-not-setuid", message, fix);
}
