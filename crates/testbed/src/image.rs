//! The Debian image that hosts boot from: built once with mmdebstrap, then reused.

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::sync::OnceLock;
use std::{env, io};

use crate::engine::{self, Engine};
use crate::product::target_dir;

const ROOTFS: &str = include_str!("../scripts/rootfs.sh");
const CUSTOMIZE: &str = include_str!("../scripts/customize.sh");

/// A Debian release.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Debian {
    /// Debian 12: OpenSSH 9.2, Linux-PAM 1.5.
    Bookworm,
    /// Debian 13: OpenSSH 10, Linux-PAM 1.7, sudo-rs beside sudo, wtmpdb.
    Trixie,
}

impl Debian {
    /// `TARBAC_TEST_DEBIAN`, or else 12 where this machine's binaries can run on it.
    pub fn selected() -> Self {
        match env::var("TARBAC_TEST_DEBIAN").as_deref() {
            Ok("12" | "bookworm") => Self::Bookworm,
            Ok("13" | "trixie") => Self::Trixie,
            Ok("") | Err(_) if own_glibc_minor() > Some(36) => Self::Trixie,
            Ok("") | Err(_) => Self::Bookworm,
            Ok(other) => panic!("TARBAC_TEST_DEBIAN must be 12 or 13, not {other:?}"),
        }
    }

    fn suite(self) -> &'static str {
        match self {
            Self::Bookworm => "bookworm",
            Self::Trixie => "trixie",
        }
    }
}

fn own_glibc_minor() -> Option<u32> {
    let version = engine::capture(&mut engine::command(&["getconf", "GNU_LIBC_VERSION"]));
    version.stdout.trim().split('.').nth(1)?.parse().ok()
}

/// The name of the image for `debian`, which is built first if the engine lacks it.
pub(crate) fn ensure(engine: &Engine, debian: Debian) -> io::Result<&'static str> {
    static FOUND: [OnceLock<String>; 2] = [OnceLock::new(), OnceLock::new()];
    let found = &FOUND[debian as usize];
    if let Some(image) = found.get() {
        return Ok(image);
    }
    let image = find_or_build(engine, debian)?;
    Ok(found.get_or_init(|| image))
}

fn find_or_build(engine: &Engine, debian: Debian) -> io::Result<String> {
    let mut recipe = DefaultHasher::new();
    (ROOTFS, CUSTOMIZE).hash(&mut recipe);
    let tag = format!("{}-{:016x}", debian.suite(), recipe.finish());
    let image = format!("localhost/tarbac-testbed:{tag}");

    let cache = target_dir().join("testbed");
    fs::create_dir_all(&cache)?;
    let lock = File::create(cache.join(format!("{}.lock", debian.suite())))?;
    lock.lock()?;
    if engine.run(&["image", "inspect", &image]).success() {
        return Ok(image);
    }

    let archive = cache.join(format!("{tag}.tar"));
    if !archive.exists() {
        writeln!(
            io::stderr(),
            "Building a Debian {} image, once.",
            debian.suite()
        )?;
        let partial = archive.with_extension("partial");
        let script = ["sh", "-c", ROOTFS, "rootfs.sh", debian.suite(), CUSTOMIZE];
        let mut build = engine::command(&[engine::become_root(), &script].concat());
        let built = engine::capture(build.stdout(File::create(&partial)?));
        if !built.success() {
            return Err(io::Error::other(format!("mmdebstrap: {}", built.stderr)));
        }
        fs::rename(partial, &archive)?;
    }
    engine::capture(engine.command().arg("import").arg(&archive).arg(&image)).ok();
    Ok(image)
}
