//! A deduplication: the one layer that every front end goes through.
//!
//! | File | Decides |
//! |---|---|
//! | `given` | Which value a setting has, from what was given, the state and the defaults |
//! | `deduplication` | How a deduplication starts: its engine, its state and its reference set |
//! | `decider` | A record's verdict: the reference set first, then keys, then other records |
//! | `cutting` | The same for records whose paragraphs are matched too |
//! | `group` | The same for a part of a corpus that is too large for memory |
//! | `saver` | How changes reach the state. They count only once they are committed |
//! | `run` | Whether a run is new, the same again, a replacement, or to be refused |
//! | `notices` | When a user is warned of evictions |
//! | `status` | What verdicts are called |
//! | `comparison` | How two texts compare, for someone who wants to know why |
//!
//! It reads no inputs and prints nothing. `job` brings it records from files.
#![cfg_attr(not(feature = "server"), allow(dead_code, unused_imports))]

mod comparison;
mod cutting;
mod decider;
mod deduplication;
mod given;
mod group;
mod notices;
mod reference;
mod run;
mod saver;
mod status;

pub(crate) use comparison::Comparison;
pub(crate) use cutting::Decision;
pub(crate) use decider::{Decider, Usage};
pub(crate) use deduplication::{Deduplication, Setup, StateAccess};
pub(crate) use given::{GivenSettings, Limit, StoredSettings};
pub(crate) use group::{Candidate, GroupDecider, Match, Remembering};
pub(crate) use notices::Notice;
pub(crate) use reference::{ReferenceSet, ReferenceUse};
pub(crate) use run::Run;
pub(crate) use saver::Saver;
pub(crate) use status::Status;
