//! What would cost an admin their sudo through no fault of theirs.

use tarbac_analysis::Level;
use tarbac_host::Paths;
use tarbac_model::{Host, Policy};
use tarbac_setup::pam::{self, Config, Masking};

use super::diagnosis::Diagnosis;
use crate::system::outlook;

pub(super) fn stacks(config: &Config, host: &Host, found: &mut Diagnosis) {
    for Masking {
        at,
        text,
        when,
        fix,
    } in pam::masking_lines(config, &host.gate)
    {
        let message = format!(
            "{at} (`{text}`) makes a right password count as a wrong one {when}, and enough of \
             those cost its owner their roles"
        );
        found.finding("right-password-counted", message, fix);
    }
}

pub(super) fn outlook(paths: &Paths, policy: &Policy, found: &mut Diagnosis) -> anyhow::Result<()> {
    for risk in outlook::of_host(paths, policy)? {
        match risk.level {
            Level::Finding => found.finding(risk.code, risk.message, risk.fix),
            Level::Note => found.note(risk.code, risk.message, risk.fix),
        }
    }
    Ok(())
}
