//! The findings and notes that the checks collect.

use serde::Serialize;

#[derive(Serialize)]
pub struct Remark {
    /// A stable name for the kind of remark.
    pub code: &'static str,
    pub message: String,
    pub fix: String,
}

#[derive(Default)]
pub struct Diagnosis {
    pub findings: Vec<Remark>,
    /// Worth knowing, but meant, or with no reasonable fix. They leave the exit status at 0.
    pub notes: Vec<Remark>,
}

impl Diagnosis {
    pub fn finding(
        &mut self,
        code: &'static str,
        message: impl Into<String>,
        fix: impl Into<String>,
    ) {
        let (message, fix) = (message.into(), fix.into());
        self.findings.push(Remark { code, message, fix });
    }

    pub fn note(&mut self, code: &'static str, message: impl Into<String>, fix: impl Into<String>) {
        let (message, fix) = (message.into(), fix.into());
        self.notes.push(Remark { code, message, fix });
    }

    /// A check that cannot run is no clean bill, and must not stop the others.
    pub fn examine(&mut self, what: &str, check: impl FnOnce(&mut Self) -> anyhow::Result<()>) {
        if let Err(cause) = check(self) {
            let message = format!("{what} could not be checked: {cause:#}");
            self.finding(
                "unchecked",
                message,
                "mend that, and run tarbac doctor again",
            );
        }
    }
}
