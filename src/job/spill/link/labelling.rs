//! Lays out the stages of linking.

use super::components::{FindLabels, FindParents, Labels, Parents, Ranges, ThinEdges};
use super::keys::{self, DealKeys};
use super::lists::FindEdges;
use super::rule::Rule;
use crate::failure::Result;
use crate::job::spill::files::BinFile;
use crate::job::spill::piece::Share;
use crate::job::spill::schedule::Schedule;
use crate::job::spill::stage::Step;

/// Returns the files of labels, by share, and how many members have one.
pub(in crate::job::spill) fn label(
    schedule: &mut Schedule,
    shares: &[Share],
    members: u64,
    rule: Rule,
) -> Result<(Vec<BinFile>, u64)> {
    let ranges = Ranges::new(schedule.site.plan, members);
    let edges = find_edges(schedule, shares, members, rule, ranges)?;
    schedule.activity = "forming groups".into();
    let children = find_parents(schedule, edges, ranges)?;

    let mut labels = Vec::new();
    let mut labelled = 0;
    let mut handed_up = Vec::new();
    for range in 0..ranges.count {
        let found: Labels = schedule.run_one(Step::FindLabels(FindLabels {
            children: children[range..].concat(),
            handed_up: handed_up.clone(),
            ranges,
            range,
            share_starts: shares.iter().map(|share| share.first_number).collect(),
        }))?;
        labels.extend(found.labels);
        labelled += found.count;
        handed_up.extend(found.handed_up);
    }
    schedule.remove(&children.concat())?;
    schedule.remove(&handed_up)?;
    Ok((labels, labelled))
}

fn find_edges(
    schedule: &mut Schedule,
    shares: &[Share],
    members: u64,
    rule: Rule,
    ranges: Ranges,
) -> Result<Vec<BinFile>> {
    let site = schedule.site;
    let item_bytes = rule.item_words(site.shape()) * size_of::<u64>();
    let sweeps = keys::sweeps(site.settings, rule);
    let mut edges = Vec::new();
    for (number, blocks) in sweeps.iter().enumerate() {
        schedule.activity = format!("linking, sweep {} of {}", number + 1, sweeps.len());
        let sweep_bytes = members * (blocks.len() * item_bytes) as u64;
        let bin_count = keys::bin_count(site.plan, sweep_bytes);
        let deal = DealKeys {
            shares: shares.to_vec(),
            rule,
            blocks: blocks.clone(),
            bin_count,
        };
        let items = schedule.run_for_files(Step::DealKeys(deal), shares.len())?;

        let task_count = site.plan.tasks_for(sweep_bytes).min(bin_count);
        let find = FindEdges {
            items: items.clone(),
            rule,
            bin_count,
            task_count,
            ranges,
        };
        edges.extend(schedule.run_for_files(Step::FindEdges(find), task_count)?);
        schedule.remove(&items)?;

        // Near sketches agree on many blocks, so most edges have been found before.
        let thin = ThinEdges {
            edges: edges.clone(),
            ranges,
        };
        let thinned = schedule.run_for_files(Step::ThinEdges(thin), ranges.count)?;
        schedule.remove(&std::mem::replace(&mut edges, thinned))?;
    }
    Ok(edges)
}

/// Returns the files of children of each range.
fn find_parents(
    schedule: &mut Schedule,
    mut edges: Vec<BinFile>,
    ranges: Ranges,
) -> Result<Vec<Vec<BinFile>>> {
    let mut children = vec![Vec::new(); ranges.count];
    for range in (0..ranges.count).rev() {
        let found: Parents = schedule.run_one(Step::FindParents(FindParents {
            edges: edges.clone(),
            ranges,
            range,
        }))?;
        edges.extend(found.passed_edges);
        children[range] = found.children;
    }
    schedule.remove(&edges)?;
    Ok(children)
}
