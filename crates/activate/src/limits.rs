//! Resource limits. Under the invoker's, a read could fail or the supervisor die when the invoker chose.

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit, rlim_t, setrlimit};

use crate::failure::{Context, Failure, Result};

const MIB: rlim_t = 1 << 20;
const SPARE_DESCRIPTORS: rlim_t = 64;

/// The invoker's own limits, soft and hard.
pub struct Limits(Vec<(Resource, rlim_t, rlim_t)>);

impl Limits {
    /// Lifts the limits, or refuses to go on where one is low and cannot be lifted.
    pub fn lift() -> Result<Self> {
        let mut saved = Vec::new();
        for (resource, wanted, least) in [
            (Resource::RLIMIT_AS, RLIM_INFINITY, 512 * MIB),
            (Resource::RLIMIT_DATA, RLIM_INFINITY, 512 * MIB),
            (Resource::RLIMIT_STACK, 8 * MIB, MIB),
            (Resource::RLIMIT_FSIZE, RLIM_INFINITY, MIB),
            (Resource::RLIMIT_CPU, RLIM_INFINITY, RLIM_INFINITY),
            (Resource::RLIMIT_NPROC, RLIM_INFINITY, 0),
            (Resource::RLIMIT_NOFILE, 1024, SPARE_DESCRIPTORS),
        ] {
            let (soft, hard) = getrlimit(resource).context("cannot read a resource limit")?;
            saved.push((resource, soft, hard));
            raise(resource, wanted, least)?;
        }
        Ok(Self(saved))
    }

    pub fn restore(&self) -> Result<()> {
        (self.0.iter())
            .try_for_each(|(resource, soft, hard)| setrlimit(*resource, *soft, *hard))
            .context("cannot restore a resource limit")
    }
}

pub fn make_room_beside(open_descriptors: usize) -> Result<()> {
    let needed = (open_descriptors as rlim_t).saturating_add(SPARE_DESCRIPTORS);
    raise(Resource::RLIMIT_NOFILE, needed, needed)
}

fn raise(resource: Resource, wanted: rlim_t, least: rlim_t) -> Result<()> {
    let (soft, hard) = getrlimit(resource).context("cannot read a resource limit")?;
    if setrlimit(resource, soft.max(wanted), hard.max(wanted)).is_ok() {
        return Ok(());
    }
    // In a container even root may be unable to raise a hard limit.
    if hard < least {
        return Err(Failure::Error(format!(
            "the hard limit {resource:?} is too low to work under, and cannot be raised"
        )));
    }
    setrlimit(resource, hard, hard).context("cannot raise a resource limit")
}
