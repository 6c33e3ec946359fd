//! The step that matches the members after an overflow against the settled entries.
//!
//! A record that finds a match is dropped for certain. But a later entry may be nearer, and the
//! nearest is its original. So it usually stays among the members, and carries its match along.

use serde::{Deserialize, Serialize};

use super::files::{Item, Merge, Order, Segment};
use super::member::write_match;
use super::piece::PieceWriter;
use super::task::{Site, Task};
use super::turn::{Turn, as_candidates};
use super::verdicts::{VerdictWriter, Verdicts};
use crate::dedup::{GroupDecider, Match};
use crate::failure::Result;

/// The work of one task.
#[derive(Serialize, Deserialize)]
pub(super) struct Screen {
    pub entries: Vec<Segment>,
    /// Members up to this one are passed over.
    pub last_settled: Order,
    pub members: Vec<Segment>,
    /// Whether any match will do, since the searches in this group are capped anyway.
    pub takes_first_match: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Screened {
    pub verdicts: Verdicts,
    /// The members that are still to be settled.
    pub rest: Vec<Segment>,
}

impl Screen {
    pub(super) fn run(&self, task: &Task) -> Result<Screened> {
        let site = &task.site;
        let mut decider = self.load_entries(site)?;
        let mut merge = Merge::new(site.store, &self.members, site.plan.side_bytes())?;
        while merge
            .peek()
            .is_some_and(|item| item.order <= self.last_settled)
        {
            merge.pass()?;
        }

        let mut verdicts = VerdictWriter::new(task);
        let name = task.file_name("rest");
        let mut rest = PieceWriter::new(site.store, &name, site.plan.piece_bytes())?;
        let mut turn = Turn::new(site);
        let mut body = Vec::new();
        while turn.fill(&mut merge)? {
            if !turn.has_records() {
                turn.items().try_for_each(|item| rest.push(item))?;
                continue;
            }
            let members = turn.members();
            let candidates = as_candidates(&members);
            let answers = decider.screen(&candidates)?;
            let matches = answers.best_for(&candidates);
            for ((item, member), found) in turn.items().zip(&members).zip(matches) {
                match found {
                    None => rest.push(item)?,
                    Some(found) if self.is_final(found, site) => verdicts.push(member, found)?,
                    Some(found) => {
                        body.clear();
                        body.extend_from_slice(member.packed);
                        write_match(found, &mut body);
                        rest.push(Item {
                            body: &body,
                            ..item
                        })?;
                    }
                }
            }
        }
        Ok(Screened {
            verdicts: Verdicts {
                capped: decider.capped(),
                ..verdicts.finish()?
            },
            rest: rest
                .finish()?
                .into_iter()
                .map(|piece| piece.segment)
                .collect(),
        })
    }

    fn load_entries(&self, site: &Site) -> Result<GroupDecider> {
        let mut decider = GroupDecider::new(site.settings, site.reference_use)?;
        let mut merge = Merge::new(site.store, &self.entries, site.plan.side_bytes())?;
        let mut turn = Turn::new(site);
        while turn.fill(&mut merge)? {
            turn.adopt_into(&mut decider, site)?;
        }
        Ok(decider)
    }

    /// Whether a record with this match can neither get a better one, nor be another's original.
    fn is_final(&self, found: Match, site: &Site) -> bool {
        let is_twin = found.hit.distance == 0;
        if site.remembering().applies_after(Some(found)) {
            // Its older twin matches all that it would, unless their shingles count too.
            return is_twin && !site.settings.given.verify_exact;
        }
        is_twin || self.takes_first_match
    }
}
