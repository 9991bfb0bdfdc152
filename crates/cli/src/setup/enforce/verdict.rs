//! What `enforce` has to say.

use crate::output::Outcome;
use crate::output::page::Page;

/// How one run has ended.
pub struct Verdict {
    pub outcome: Outcome,
    pub changed: bool,
    pub message: String,
}

impl Verdict {
    pub fn done(message: impl Into<String>) -> Self {
        Self {
            changed: true,
            ..Self::already(message)
        }
    }

    pub fn already(message: impl Into<String>) -> Self {
        Self {
            outcome: Outcome::Yes,
            changed: false,
            message: message.into(),
        }
    }

    pub fn refused(message: impl Into<String>) -> Self {
        Self {
            outcome: Outcome::No,
            ..Self::already(message)
        }
    }
}

/// Warnings and notes. They are printed as they come, before any question, or kept for the JSON.
pub struct Remarks<'a> {
    pub page: Option<Page<'a>>,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
}

impl Remarks<'_> {
    pub fn warn(&mut self, warning: String) -> std::io::Result<()> {
        if let Some(page) = &mut self.page {
            page.line(format!("warning: {warning}"))?;
            page.0.flush()?;
        }
        self.warnings.push(warning);
        Ok(())
    }

    pub fn note(&mut self, message: &str, fix: &str) -> std::io::Result<()> {
        if let Some(page) = &mut self.page {
            page.line(format!("note: {message}"))?;
            page.line(format!("  fix: {fix}"))?;
        }
        self.notes.push(format!("{message}; {fix}"));
        Ok(())
    }
}
