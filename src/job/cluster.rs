//! A batch that is spread over machines. Ray schedules its tasks.
//!
//! A task sketches each shard, the stages of `spill` find the verdicts, and a task writes each
//! shard. This file has the first and the last, and what the driver does in between.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::observer::{Observer, Silent};
use super::options::ReferenceOptions;
use super::reference::{ReferenceInputs, blame_reference, holds_no_documents};
use super::resolved::Job;
use super::revisits::{self, RevisitTargets};
use super::spill::{
    self, CorpusSize, Piece, PieceWriter, Plan, Role, Runner, Segment, Site, Store, VerdictReader,
};
use crate::dedup::Remembering;
use crate::engine::{ContentKind, Location};
use crate::failure::{Context, Result, printable};
use crate::format::input::InputPath;
use crate::format::warc::TargetKey;
use crate::passage::ReferenceNumber;
use crate::pipeline::{
    Batch, ContainsStats, InputChecker, OnError, Pipeline, Stages, Stats, Warn, json,
};

/// The members that one input, or the reference set's states, have given.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sketched {
    pieces: Vec<Piece>,
    members: u64,
    vector_len: Option<usize>,
    warnings: Vec<String>,
    /// The keys that its WARC revisits refer to.
    revisited: Vec<u64>,
}

fn collecting_warnings<T>(work: impl FnOnce(Warn) -> Result<T>) -> Result<(T, Vec<String>)> {
    let warnings = Arc::new(Mutex::new(Vec::new()));
    let collected = Arc::clone(&warnings);
    let result = work(Arc::new(move |warning| {
        let mut collected = collected.lock().expect("nothing here panics");
        collected.push(printable(warning));
    }))?;
    let warnings = warnings.lock().expect("nothing here panics").clone();
    Ok((result, warnings))
}

impl Sketched {
    fn new(work: impl FnOnce(Warn) -> Result<(Vec<Piece>, ContentKind)>) -> Result<Self> {
        let ((pieces, kind), warnings) = collecting_warnings(work)?;
        Ok(Self {
            members: spill::count_members(&pieces),
            pieces,
            vector_len: kind.vector_len(),
            warnings,
            revisited: Vec::new(),
        })
    }
}

/// The files that one path of `--against` stands for, and warnings of those passed over.
pub(crate) fn list_reference(job: &Job, path: &Path) -> Result<(Vec<InputPath>, Vec<String>)> {
    let options = ReferenceOptions {
        paths: vec![path.into()],
        ..ReferenceOptions::default()
    };
    let listed = ReferenceInputs::list(options, &job.reference.fields, &job.opener)?;
    Ok((listed.files, listed.warnings))
}

/// For `--contains`: reads the reference set from `files` on this machine, and returns the warnings.
pub(crate) fn load_sought(job: &mut Job, files: Vec<InputPath>) -> Result<Vec<String>> {
    job.reference.files = files;
    let (_, warnings) = collecting_warnings(|warn| job.load_sought(&warn))?;
    match &job.parser.sought {
        Some(sought) if sought.references.numbers().is_empty() => Err(holds_no_documents()),
        _ => Ok(warnings),
    }
}

/// `contains` of `--stats`, from the sums of the shards. `None` without `--contains`.
pub(crate) fn sum_up_found(
    job: &Job,
    records: u64,
    found: Vec<ReferenceNumber>,
) -> Option<ContainsStats> {
    let mut stats = ContainsStats {
        records,
        found: found.into_iter().collect(),
        ..ContainsStats::default()
    };
    stats.sum_up(&job.parser.sought.as_ref()?.references);
    Some(stats)
}

pub(crate) fn export_reference_states(job: &Job, store: &dyn Store) -> Result<Sketched> {
    let site = Site::new(job, store, Plan::on_one_machine(1 << 30));
    Sketched::new(|warn| {
        let exported = spill::export_references(job, &site, &warn)?;
        Ok((exported.pieces, exported.content_kind))
    })
}

/// `role` says whether it is a shard or a file of the reference set.
pub(crate) fn sketch(
    job: &Job,
    store: &dyn Store,
    input: &InputPath,
    role: Role,
    piece_bytes: usize,
) -> Result<Sketched> {
    let inputs = std::slice::from_ref(input);
    let reference_parser = job.reference.parser(&job.settings, &job.opener);
    let (parser, on_error) = match role {
        Role::Record => (&job.parser, job.renderer.on_error),
        _ => (&reference_parser, OnError::Skip),
    };
    let has_no_sketches = parser.sought.as_ref().is_some_and(|sought| sought.is_all);
    let sketched = Sketched::new(|warn| {
        let mut checker = InputChecker::new(parser, on_error, warn, parser.content_kind(), inputs);
        let mut file = PieceWriter::new(store, &format!("sketches-{}", input.number), piece_bytes)?;
        let stages = Stages {
            decide: &mut |batch| checker.check(batch),
            render: &|_| {},
            write: &mut |batch| {
                if has_no_sketches {
                    return Ok(());
                }
                file.push_batch(batch, role)
            },
        };
        let pipeline = Pipeline {
            parser,
            ..job.pipeline()
        };
        pipeline.run(inputs, stages)?;
        Ok((file.finish()?, checker.content_kind()))
    });
    if role != Role::Record {
        return sketched.map_err(blame_reference);
    }
    let revisited = revisits::revisited_keys(job, inputs);
    Ok(Sketched {
        revisited: revisited.into_iter().map(|key| key.0).collect(),
        ..sketched?
    })
}

/// For each of these keys that a shard has, the location of its first record with it.
pub(crate) fn find_revisit_targets(
    job: &Job,
    input: &InputPath,
    keys: Vec<u64>,
) -> HashMap<u64, u64> {
    let keys = keys.into_iter().map(TargetKey).collect();
    let targets = revisits::first_targets(job, std::slice::from_ref(input), &keys);
    let as_words = |(key, location): (TargetKey, Location)| (key.0, location.to_word());
    targets.into_iter().map(as_words).collect()
}

/// What the driver knows before the stages begin.
#[derive(Deserialize)]
pub(crate) struct Corpus {
    references: Vec<Sketched>,
    shards: Vec<Sketched>,
    /// The files of the reference set, and the shards.
    inputs: usize,
    partitions: Option<usize>,
}

impl Corpus {
    fn pieces(&self) -> Vec<Piece> {
        let all = self.references.iter().chain(&self.shards);
        all.flat_map(|sketched| sketched.pieces.clone()).collect()
    }

    pub(crate) fn plan(&self, task_limit: Option<u64>) -> Plan {
        let pieces = self.pieces();
        let size = CorpusSize {
            inputs: self.inputs,
            members: spill::count_members(&pieces),
            bytes: spill::count_bytes(&pieces),
        };
        Plan::on_cluster(task_limit, self.partitions, size)
    }
}

#[derive(Serialize)]
pub(crate) struct Decided {
    /// By the input's number.
    verdicts: BTreeMap<usize, Segment>,
    remembered: u64,
    capped: u64,
    peak_index_bytes: usize,
}

pub(crate) fn decide(site: Site, runner: &dyn Runner, corpus: &Corpus) -> Result<Decided> {
    let verdicts = spill::decide(site, runner, corpus.pieces())?;
    let records: u64 = corpus.shards.iter().map(|shard| shard.members).sum();
    Ok(Decided {
        verdicts: spill::collate(site, runner, &verdicts)?,
        remembered: match site.remembering() {
            Remembering::None => 0,
            _ => records - verdicts.forgotten,
        },
        capped: verdicts.capped.min(records),
        peak_index_bytes: verdicts.peak_index_bytes,
    })
}

/// What a task needs to know to write one shard.
#[derive(Deserialize)]
pub(crate) struct ShardVerdicts {
    drops: Option<Segment>,
    /// The locations of records that revisits refer to.
    spared: Vec<u64>,
}

#[derive(Serialize)]
pub(crate) struct ShardStats {
    counts: Stats,
    /// How many of its records hold a reference record, and which of those they hold.
    containing: u64,
    found: Vec<ReferenceNumber>,
}

/// Reads a shard again, and writes it without its drops, and its lines for `--matches`.
pub(crate) fn write_shard(
    job: &Job,
    store: &dyn Store,
    input: &InputPath,
    verdicts: &ShardVerdicts,
    output: File,
    matches: File,
) -> Result<ShardStats> {
    const VERB: &str = "write the output for";

    let inputs = std::slice::from_ref(input);
    let mut drops = VerdictReader::of_collated(store, verdicts.drops.as_slice())?;
    let spared: HashSet<Location> = verdicts
        .spared
        .iter()
        .filter_map(|&word| Location::from_word(word))
        .collect();
    let revisited = RevisitTargets::at(spared, Silent.warner());
    // Its warnings were given when it was sketched.
    let mut checker = job.checker(inputs, job.parser.content_kind(), Silent.warner());
    let mut sink = job.renderer.sink(output, 1);
    let mut matches = BufWriter::new(matches);
    let mut stats = Stats::new(&job.parser);
    let stages = Stages {
        decide: &mut |batch| {
            checker.check(batch)?;
            drops.give_hits(batch)?;
            revisited.spare(batch);
            Ok(())
        },
        render: &|batch: &mut Batch| {
            job.render(batch);
            batch.matches = json::matches(batch);
        },
        write: &mut |batch| {
            stats.count(batch);
            matches
                .write_all(&batch.matches)
                .cannot(VERB, &input.name)?;
            sink.write(&batch.input, &batch.chunk, &batch.output)
                .cannot(VERB, &input.name)
        },
    };
    job.pipeline().run(inputs, stages)?;
    matches.flush().cannot(VERB, &input.name)?;
    let file = sink.finish().cannot(VERB, &input.name)?;
    file.sync_data().cannot(VERB, &input.name)?;
    let contains = stats.contains.take().unwrap_or_default();
    Ok(ShardStats {
        counts: stats,
        containing: contains.records,
        found: contains.found.into_iter().collect(),
    })
}
