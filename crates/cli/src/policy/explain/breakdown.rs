//! How a live trust came about, as JSON and as lines of text.

use serde::Serialize;
use tarbac_analysis::words;
use tarbac_api::Basis;
use tarbac_model::trust::{Assessment, Evidence, Familiarity};
use tarbac_model::{Credential, Opinion, reason};

use crate::output::proof::described;

#[derive(Serialize)]
pub struct TrustBreakdown {
    pub basis: Basis,
    #[serde(flatten)]
    pub assessment: Assessment,
    pub credential: Option<Credential>,
    #[serde(skip)]
    pub key_is_listed: bool,
    pub proof: serde_json::Value,
    pub initial_trust: Opinion,
    pub evidence: Evidence,
    pub vouched_by: Option<String>,
    pub fleet: serde_json::Value,
    #[serde(skip)]
    pub fleet_lines: Vec<String>,
    pub advice: Vec<String>,
    pub broken_policy: Option<String>,
}

impl TrustBreakdown {
    pub fn lines(&self) -> Vec<String> {
        let Assessment {
            origin,
            circumstances,
            standing,
            trust,
            ..
        } = self.assessment;
        let basis = match self.basis {
            Basis::OwnSession => "this session",
            Basis::NewestSession => "their newest session",
            Basis::SupposedLogin => "a new login",
        };
        let familiarity = match self.assessment.familiarity() {
            _ if self.assessment.lift().is_some() => reason::trust(&self.assessment),
            Familiarity::Familiar if self.key_is_listed => "a key under familiar_keys".into(),
            Familiarity::Familiar => "a familiar origin".into(),
            Familiarity::TwoMethods => "two methods of authentication".into(),
            Familiarity::Proven => "a proof".into(),
            Familiarity::Unproven(_) => reason::trust(&self.assessment),
            Familiarity::Unfamiliar => "not a familiar origin".into(),
            Familiarity::Suspect(cause) => format!("suspect: {}", reason::cause(cause)),
        };
        let vouch = (self.vouched_by.as_ref()).map(|by| format!(", and a vouch by {by}"));
        let key = (self.credential.iter()).find(|used| **used != Credential::Password);
        let key = key.map(|key| format!(", with {}", described(key)));
        let mut lines = vec![
            format!("for {basis}, from {origin}{}", key.unwrap_or_default()),
            format!(
                "  standing {standing:.3}: {} at first, then evidence of {:.1} good and {:.1} bad{}",
                words::opinion(self.initial_trust),
                self.evidence.good,
                self.evidence.bad,
                vouch.unwrap_or_default()
            ),
        ];
        lines.extend(self.fleet_lines.iter().map(|line| format!("    {line}")));
        lines.extend([
            format!("  circumstances {circumstances}: {familiarity}"),
            format!("  trust = circumstances ⊗ standing = {trust:.3}"),
        ]);
        if trust.exceeds(circumstances.recommend(standing)) {
            lines.push("    with what that login would itself add to the standing".into());
        }
        lines.extend((self.advice.iter()).map(|advice| format!("  to raise it: {advice}")));
        let broken = self.broken_policy.iter();
        lines.extend(broken.map(|why| format!("The last good policy is in force, because {why}")));
        lines
    }
}
