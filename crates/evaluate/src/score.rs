//! Counts outcomes by kind of session, and holds them against the targets.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::defence::{
    Access, AlwaysAsk, Care, Fail2ban, Faillock, Freeman, Tarbac, WithProof, play,
};
use crate::generate;
use crate::history::Row;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Operator,
    Admin,
    Faillock,
    Fail2ban,
    /// The 0.8 role under other kinds of care.
    Listed,
    ListedNoResets,
    NoResets,
    /// The 0.5 role, with no admin acting.
    WithoutProof,
    WithProof,
    AlwaysAsk,
    Freeman,
    /// The same as `Operator`, named for the comparison.
    WithResets,
    /// The 0.8 role.
    AdminWithProof,
}

impl Column {
    /// In the order of declaration.
    const ALL: [Self; 13] = [
        Self::Operator,
        Self::Admin,
        Self::Faillock,
        Self::Fail2ban,
        Self::Listed,
        Self::ListedNoResets,
        Self::NoResets,
        Self::WithoutProof,
        Self::WithProof,
        Self::AlwaysAsk,
        Self::Freeman,
        Self::WithResets,
        Self::AdminWithProof,
    ];

    /// The proposed policy, and what it is compared with.
    pub const COMPARED: [Self; 4] = [
        Self::WithoutProof,
        Self::WithProof,
        Self::AlwaysAsk,
        Self::Freeman,
    ];

    pub fn label(self) -> &'static str {
        match self {
            Self::Operator => "tarbac, 0.5 role",
            Self::Admin => "tarbac, 0.8 role",
            Self::Faillock => "pam_faillock",
            Self::Fail2ban => "fail2ban",
            Self::Listed => "Offices listed",
            Self::ListedNoResets => "Offices listed, no resets",
            Self::NoResets => "No resets",
            Self::WithoutProof => "Without proof",
            Self::WithResets => "Without proof, an admin resets passwords",
            Self::WithProof => "With proof",
            Self::AlwaysAsk => "Always ask",
            Self::Freeman => "Freeman model",
            Self::AdminWithProof => "With proof, 0.8 role",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// An owner was denied a role, or an intruder given one.
    Wrong,
    /// A code was asked for.
    Asked,
}

/// Sessions of one kind, and those with each outcome.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Count {
    pub sessions: u64,
    wrong: [u64; Column::ALL.len()],
    asked: [u64; Column::ALL.len()],
}

impl Count {
    pub fn wrong(&self, column: Column) -> u64 {
        self.wrong[column as usize]
    }

    /// NaN when there were no sessions, which meets no target.
    pub fn percent(&self, column: Column) -> f64 {
        self.percent_with(Outcome::Wrong, column)
    }

    pub fn with(&self, outcome: Outcome, column: Column) -> u64 {
        match outcome {
            Outcome::Wrong => self.wrong(column),
            Outcome::Asked => self.asked[column as usize],
        }
    }

    pub fn percent_with(&self, outcome: Outcome, column: Column) -> f64 {
        100.0 * self.with(outcome, column) as f64 / self.sessions as f64
    }

    fn add(&mut self, other: &Self) {
        self.sessions += other.sessions;
        for at in 0..Column::ALL.len() {
            self.wrong[at] += other.wrong[at];
            self.asked[at] += other.asked[at];
        }
    }
}

pub struct Target {
    pub text: &'static str,
    pub row: Row,
    pub column: Column,
    pub outcome: Outcome,
    pub percent: f64,
}

/// For the policy that `init` proposes.
pub const PROOF_TARGETS: [Target; 4] = [
    Target {
        text: "Stolen credential from a new origin gets any role, on any day",
        row: Row::AllStolen,
        column: Column::WithProof,
        outcome: Outcome::Wrong,
        percent: 0.0,
    },
    Target {
        text: "Guessed password from a new origin gets any role, lucky and patient ones included",
        row: Row::AllGuessed,
        column: Column::WithProof,
        outcome: Outcome::Wrong,
        percent: 0.0,
    },
    Target {
        text: "Established owners' sessions that end without their 0.5 role",
        row: Row::AllEstablished,
        column: Column::WithProof,
        outcome: Outcome::Wrong,
        percent: 0.1,
    },
    Target {
        text: "Established owners' sessions that are asked for a code",
        row: Row::AllEstablished,
        column: Column::WithProof,
        outcome: Outcome::Asked,
        percent: 5.0,
    },
];

/// For a policy without `[proof]`.
pub const TARGETS: [Target; 3] = [
    Target {
        text: "Established owners' sessions from a familiar origin that lose the 0.8 role",
        row: Row::Established,
        column: Column::Admin,
        outcome: Outcome::Wrong,
        percent: 0.5,
    },
    Target {
        text: "Sessions with a password guessed after 10 or more tries that get the 0.5 role",
        row: Row::Guessed,
        column: Column::Operator,
        outcome: Outcome::Wrong,
        percent: 1.0,
    },
    Target {
        text: "Stolen credentials from a new origin that get the 0.8 role on their first day",
        row: Row::StolenFirstDay,
        column: Column::Admin,
        outcome: Outcome::Wrong,
        percent: 0.0,
    },
];

/// How many new passwords the admin gave out.
#[derive(Clone, Copy, Debug, Default)]
pub struct Resets {
    pub unlisted: u64,
    pub listed: u64,
}

pub struct Scores {
    pub resets: Resets,
    pub seeds: Range<u64>,
    pub total: BTreeMap<Row, Count>,
    each: Vec<BTreeMap<Row, Count>>,
}

impl Scores {
    pub fn measure(seeds: Range<u64>) -> anyhow::Result<Self> {
        let mut resets = Resets::default();
        let each = seeds.clone().map(|seed| score(seed, &mut resets));
        let each: Vec<_> = each.collect::<Result<_, _>>()?;
        let mut total: BTreeMap<Row, Count> = BTreeMap::new();
        for (row, count) in each.iter().flatten() {
            total.entry(*row).or_default().add(count);
        }
        Ok(Self {
            resets,
            seeds,
            total,
            each,
        })
    }

    pub fn count(&self, row: Row) -> Count {
        self.total.get(&row).copied().unwrap_or_default()
    }

    pub fn meets(&self, target: &Target) -> bool {
        (self.count(target.row)).percent_with(target.outcome, target.column) <= target.percent
    }

    /// The target's percentage in the history where it was highest.
    pub fn worst(&self, target: &Target) -> f64 {
        let counts = self.each.iter().filter_map(|rows| rows.get(&target.row));
        (counts.map(|count| count.percent_with(target.outcome, target.column))).fold(0.0, f64::max)
    }
}

fn score(seed: u64, resets: &mut Resets) -> anyhow::Result<BTreeMap<Row, Count>> {
    let history = generate::history(seed);
    let under = |resets, lists_offices| -> anyhow::Result<_> {
        let mut tarbac = Tarbac::new(
            &history,
            Care {
                resets,
                lists_offices,
            },
        )?;
        Ok((play(&history, &mut tarbac), tarbac.resets_done))
    };
    let (tarbac, resets_unlisted) = under(true, false)?;
    let (listed, resets_listed) = under(true, true)?;
    let (listed_no_resets, _) = under(false, true)?;
    let (no_resets, _) = under(false, false)?;
    resets.unlisted += resets_unlisted;
    resets.listed += resets_listed;
    let faillock = play(&history, &mut Faillock::new(&history));
    let fail2ban = play(&history, &mut Fail2ban::new(&history));
    let (mut with_proof, mut always_ask) = (WithProof::new(&history)?, AlwaysAsk::new(&history));
    let (proven, always) = (
        play(&history, &mut with_proof),
        play(&history, &mut always_ask),
    );
    let asked = (history.sessions.iter().zip(&with_proof.codes.asked))
        .filter(|(session, asked)| **asked && session.rows.contains(&Row::AllEstablished));
    let mut freeman = Freeman::asking(&history, asked.count());
    let by_risk = play(&history, &mut freeman);
    let mut rows: BTreeMap<Row, Count> = BTreeMap::new();
    for (index, session) in history.sessions.iter().enumerate() {
        let has_role = Column::ALL.map(|column| match column {
            Column::Operator | Column::WithResets => tarbac[index] >= Access::Operator,
            Column::Admin => tarbac[index] >= Access::Admin,
            Column::Listed => listed[index] >= Access::Admin,
            Column::ListedNoResets => listed_no_resets[index] >= Access::Admin,
            Column::NoResets => no_resets[index] >= Access::Admin,
            Column::Faillock => faillock[index] >= Access::Admin,
            Column::Fail2ban => fail2ban[index] >= Access::Admin,
            Column::WithoutProof => no_resets[index] >= Access::Operator,
            Column::WithProof => proven[index] >= Access::Operator,
            Column::AlwaysAsk => always[index] >= Access::Operator,
            Column::Freeman => by_risk[index] >= Access::Operator,
            Column::AdminWithProof => proven[index] >= Access::Admin,
        });
        let asked = Column::ALL.map(|column| match column {
            Column::WithProof | Column::AdminWithProof => with_proof.codes.asked[index],
            Column::AlwaysAsk => always_ask.codes.asked[index],
            Column::Freeman => freeman.codes.asked[index],
            _ => false,
        });
        for row in &session.rows {
            rows.entry(*row).or_default().add(&Count {
                sessions: 1,
                wrong: has_role.map(|has_role| u64::from(has_role != row.is_owners())),
                asked: asked.map(u64::from),
            });
        }
    }
    Ok(rows)
}
