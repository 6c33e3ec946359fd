//! Random histories of runs, repeats and failures, through every front end, against the model.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use dyft_dedup::{Deduplicator, Document, Settings, Verdict};
use fastrand::Rng;
use serde_json::json;

use super::history_model::{Model, Record, Window};
use super::{distinct, inspect, text_of};
use crate::support::{Run, Sandbox, ids_of, json_lines, kill_rounds, unquoted};

const TEXTS: usize = 3000;
const TRIES: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum FrontEnd {
    StreamToPipe,
    StreamToFile,
    Batch,
    Library,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mishap {
    None,
    DryRun,
    /// The input breaks off halfway, or a program ends without saving.
    BadInput,
    Kill,
    FullDisk,
}

#[derive(Clone, Debug)]
struct Try {
    name: String,
    records: Vec<Record>,
    front_end: FrontEnd,
    mishap: Mishap,
}

/// The ids of the records that were kept, or the message of a failure.
type Outcome = Result<Vec<String>, String>;

struct History {
    sandbox: Sandbox,
    rng: Rng,
    model: Model,
    earlier: Vec<Try>,
}

impl History {
    fn new(seed: u64) -> Self {
        let window = Window {
            len: [None, Some(400)][seed as usize % 2],
            refreshes: seed % 4 >= 2,
        };
        let sandbox = Sandbox::new();
        sandbox.run("stream --state state").assert_success();
        sandbox.write("every-text.jsonl", distinct(0..TEXTS));
        Self {
            sandbox,
            rng: Rng::with_seed(seed),
            model: Model::new(window),
            earlier: Vec::new(),
        }
    }

    fn random_records(&mut self) -> Vec<Record> {
        // Without a window, later runs must still find new texts.
        let texts = (TEXTS * (self.earlier.len() + 1) / TRIES).max(200);
        let record = |number| Record {
            id: format!("{}-{number}", self.earlier.len()),
            text: self.rng.usize(..texts),
        };
        (0..900).map(record).collect()
    }

    /// A new run, or mostly one of the latest again, and now and then with other records.
    fn random_try(&mut self) -> Try {
        let count = self.earlier.len();
        let mut name = format!("run-{count}");
        let mut records = self.random_records();
        if count > 0 && self.rng.bool() {
            let back = self.rng.choice([1, 1, 2, 3, count]).unwrap().min(count);
            let earlier = &self.earlier[count - back];
            name = earlier.name.clone();
            if self.rng.u8(..3) > 0 {
                records = earlier.records.clone();
            }
        }
        let front_ends = [
            FrontEnd::StreamToPipe,
            FrontEnd::StreamToFile,
            FrontEnd::Batch,
            FrontEnd::Library,
        ];
        let front_end = self.rng.choice(front_ends).unwrap();
        let mishap = match (self.rng.u8(..10), front_end) {
            (0, _) => Mishap::BadInput,
            (_, FrontEnd::Library) => Mishap::None,
            (1, _) => Mishap::DryRun,
            (2, _) => Mishap::Kill,
            (3, _) if cfg!(unix) => Mishap::FullDisk,
            _ => Mishap::None,
        };
        Try {
            name,
            records,
            front_end,
            mishap,
        }
    }

    fn try_in_library(&self, attempt: &Try) -> Outcome {
        let mut settings = Settings::default();
        settings.window = self.model.window.len.map(|len| len as u64);
        settings.refresh = self.model.window.refreshes;
        let run = || -> Result<Vec<String>, dyft_dedup::Error> {
            let mut seen =
                Deduplicator::open_run(self.sandbox.path("state"), &attempt.name, settings)?;
            let mut kept_ids = Vec::new();
            for record in &attempt.records {
                if seen.add(Document::new(&record.id, &text_of(record.text)))? == Verdict::New {
                    kept_ids.push(record.id.clone());
                }
            }
            if attempt.mishap == Mishap::None {
                seen.save()?;
            }
            Ok(kept_ids)
        };
        let kept_ids = run().map_err(|error| error.to_string())?;
        match attempt.mishap {
            Mishap::None => Ok(kept_ids),
            _ => Err("it was not saved".into()),
        }
    }

    /// Writes the records as two files, and returns the command's arguments.
    fn prepare_command(&self, attempt: &Try) -> String {
        let as_json = |record: &Record| json!({"id": record.id, "text": text_of(record.text)});
        let (first, second) = attempt.records.split_at(attempt.records.len() / 2);
        let damage = if attempt.mishap == Mishap::BadInput {
            "{\"id\":"
        } else {
            ""
        };
        self.sandbox
            .write("a.jsonl", json_lines(first.iter().map(as_json)));
        self.sandbox
            .write("b.jsonl", json_lines(second.iter().map(as_json)) + damage);

        let name = &attempt.name;
        let mut arguments = match attempt.front_end {
            FrontEnd::StreamToFile => "stream --output out.jsonl".into(),
            FrontEnd::Batch => format!("batch --output {name} --overwrite"),
            _ => String::from("stream"),
        };
        arguments += &format!(" a.jsonl b.jsonl --state state --run {name} --on-error fail");
        arguments += &format!(" --refresh={}", self.model.window.refreshes);
        if let Some(len) = self.model.window.len {
            arguments += &format!(" --window {len}");
        }
        if attempt.mishap == Mishap::DryRun {
            arguments += " --dry-run --matches matches.jsonl";
        }
        arguments
    }

    fn try_as_command(&mut self, attempt: &Try) -> Outcome {
        let arguments = self.prepare_command(attempt);
        let mut command = match attempt.mishap {
            #[cfg(unix)]
            Mishap::FullDisk => {
                let max_bytes = self.rng.usize(..200_000);
                self.sandbox
                    .command_with_file_size_limit(max_bytes, &arguments)
            }
            _ => self.sandbox.command(&arguments),
        };
        let mut child = command.spawn().unwrap();
        if attempt.mishap == Mishap::Kill {
            std::thread::sleep(Duration::from_millis(self.rng.u64(..60)));
            child.kill().unwrap();
        }
        let run = Run::from(child.wait_with_output().unwrap());
        if !run.is_success() {
            return Err(run.stderr);
        }
        Ok(match (attempt.front_end, attempt.mishap) {
            (_, Mishap::DryRun) => {
                let dropped = self.sandbox.read_ids("matches.jsonl");
                let ids = attempt.records.iter().map(|record| record.id.clone());
                ids.filter(|id| !dropped.contains(id)).collect()
            }
            (FrontEnd::StreamToFile, _) => self.sandbox.read_ids("out.jsonl"),
            (FrontEnd::Batch, _) => {
                let shard = |file| self.sandbox.read(&format!("{}/{file}", attempt.name));
                ids_of([shard("a.jsonl"), shard("b.jsonl")].concat())
            }
            _ => run.ids(),
        })
    }

    /// Whether the state has just the model's entries and runs.
    fn state_agrees_with(&self, model: &Model) -> bool {
        let probe = "stream every-text.jsonl --state state --dry-run --matches originals.jsonl";
        self.sandbox.run(probe).assert_success();
        let found: BTreeSet<String> = self
            .sandbox
            .read_matches("originals.jsonl")
            .into_iter()
            .collect();
        let as_match = |entry: &Record| format!("{} copies {}", entry.text, entry.id);
        let expected: BTreeSet<String> = model.entries().iter().map(as_match).collect();

        let summary = inspect(&self.sandbox);
        let runs = summary["runs"].as_array().unwrap();
        let names: Vec<String> = runs.iter().map(|run| unquoted(&run["name"])).collect();
        found == expected && summary["entries"] == expected.len() && names == model.run_names()
    }

    /// Makes one try, checks it, and says what became of it.
    fn step(&mut self) -> &'static str {
        let attempt = self.random_try();
        let context = format!(
            "try {}: {} {:?} {:?}",
            self.earlier.len(),
            attempt.name,
            attempt.front_end,
            attempt.mishap
        );
        let effect = self.model.effect_of(&attempt.name, &attempt.records);
        let is_refused = self.model.refuses(&effect);
        let is_old = self.model.has_moved_on_from(&attempt.name);
        let mut committed = self.model.clone();
        committed.commit(effect.clone());

        let outcome = match attempt.front_end {
            FrontEnd::Library => self.try_in_library(&attempt),
            _ => self.try_as_command(&attempt),
        };
        let mishap = attempt.mishap;
        self.earlier.push(attempt);
        let fate = match outcome {
            Ok(kept_ids) => {
                assert_eq!(kept_ids, effect.kept_ids, "{context}");
                assert_ne!(mishap, Mishap::BadInput, "{context}");
                if mishap != Mishap::DryRun {
                    assert!(!is_refused, "{context}");
                    self.model = committed;
                }
                if is_old {
                    "repeated after others"
                } else {
                    "succeeded"
                }
            }
            Err(message) if message.contains("the window has moved on") => {
                let Window { len, refreshes } = self.model.window;
                assert!(is_old && (len.is_some() || refreshes), "{context}");
                "too old"
            }
            Err(message) if message.contains("differ from the first time") => {
                assert!(is_refused, "{context}");
                "refused"
            }
            Err(message) => {
                assert!(
                    !matches!(mishap, Mishap::None | Mishap::DryRun),
                    "{context}: {message}"
                );
                // It may have been stopped just after its commit.
                if mishap != Mishap::BadInput && self.state_agrees_with(&committed) {
                    self.model = committed;
                }
                "failed"
            }
        };
        assert!(self.state_agrees_with(&self.model), "{context}: {fate}");
        fate
    }
}

#[test]
fn every_history_gives_what_its_runs_would_give_once_and_cleanly() {
    let mut fates: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in 0..kill_rounds(4) as u64 {
        println!("seed {seed}");
        let mut history = History::new(seed);
        for _ in 0..TRIES {
            *fates.entry(history.step()).or_default() += 1;
        }
    }
    println!("{fates:?}");
    for fate in ["succeeded", "repeated after others", "refused", "failed"] {
        assert!(fates.contains_key(fate), "no try has {fate}: {fates:?}");
    }
}
