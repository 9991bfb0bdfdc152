//! The combinations of Match blocks that one connection can hit.

use std::collections::BTreeSet;

use anyhow::ensure;

use super::config::{Block, Condition};

/// Bounds the drop-in's length, and the runs of sshd.
const MAX_COMBINATIONS: usize = 256;

/// The conditions that the drop-in must tell apart. The first one that holds for a connection has
/// that connection's ways in; if none does, the global settings apply.
///
/// sshd takes each keyword from the first matching block that sets it, so a block only counts
/// beside earlier ones if it sets a keyword that they do not.
pub(super) fn distinct(blocks: &[Block]) -> anyhow::Result<Vec<Condition>> {
    let mut found = Vec::new();
    extend(blocks, &Condition::default(), &BTreeSet::new(), &mut found)?;
    Ok(found)
}

fn extend(
    blocks: &[Block],
    so_far: &Condition,
    set: &BTreeSet<String>,
    found: &mut Vec<Condition>,
) -> anyhow::Result<()> {
    for (at, block) in blocks.iter().enumerate() {
        let both = so_far.and(&block.condition);
        let is_shadowed = |found: &[Condition]| found.iter().any(|c| c.0.is_subset(&both.0));
        if block.keywords.is_subset(set) || !can_hold(&both) || is_shadowed(found) {
            continue;
        }
        extend(&blocks[at + 1..], &both, &(set | &block.keywords), found)?;
        if !is_shadowed(found) {
            found.push(both);
        }
        ensure!(
            found.len() <= MAX_COMBINATIONS,
            "with `{}`, the Match blocks that set ways to log in combine in more than \
             {MAX_COMBINATIONS} ways; merge some of them",
            block.condition
        );
    }
    Ok(())
}

/// The contexts to try: the global one first, then each block alone, then combinations of those
/// that bear on the ways in, smallest first and bounded.
pub(super) fn samples(blocks: &[Block]) -> Vec<Condition> {
    let deciding = || blocks.iter().filter(|block| !block.keywords.is_empty());
    let mut all = BTreeSet::from([Condition::default()]);
    all.extend(blocks.iter().map(|block| block.condition.clone()));
    let limit = all.len() + MAX_COMBINATIONS;
    let mut last: Vec<Condition> = deciding().map(|block| block.condition.clone()).collect();
    while !last.is_empty() {
        let larger = last
            .iter()
            .flat_map(|some| deciding().map(|block| some.and(&block.condition)));
        last = larger
            .filter(|both| all.len() < limit && can_hold(both) && all.insert(both.clone()))
            .collect();
    }
    all.into_iter().filter(can_hold).collect()
}

/// False only where that is plain: lists of user names with no name in common.
fn can_hold(condition: &Condition) -> bool {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "_-.,".contains(c);
    let lists = (condition.0.iter()).filter(|c| c.name == "user" && c.value.chars().all(is_plain));
    let names = lists.map(|list| list.value.split(',').collect::<BTreeSet<_>>());
    names
        .reduce(|a, b| &a & &b)
        .is_none_or(|common| !common.is_empty())
}
