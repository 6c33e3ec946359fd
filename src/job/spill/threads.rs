//! Runs the tasks of a stage on this machine.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use serde_json::Value;

use super::schedule::Runner;
use super::stage::Stage;
use super::task::Site;
use crate::failure::Result;
use crate::format::source::ReadMonitor;
use crate::job::observer::{Extent, Observer};

pub(crate) struct Threads<'a> {
    pub site: Site<'a>,
    pub workers: &'a rayon::ThreadPool,
    pub monitor: &'a ReadMonitor,
    pub observer: &'a dyn Observer,
}

impl Runner for Threads<'_> {
    fn run(&self, stage: &Stage, activity: &str) -> Result<Vec<Value>> {
        self.monitor.restart();
        self.observer
            .phase(activity, Extent::Tasks(stage.task_count));
        let next_task = AtomicUsize::new(0);
        let results = Mutex::new(Ok(vec![Value::Null; stage.task_count]));
        let run_lane = || {
            loop {
                let number = next_task.fetch_add(1, Ordering::Relaxed);
                if number >= stage.task_count {
                    return;
                }
                let result = stage.run_task(self.site, number);
                let mut results = results.lock().expect("no lane panics with the lock");
                match (result, &mut *results) {
                    (Ok(value), Ok(values)) => values[number] = value,
                    (Err(failure), Ok(_)) => {
                        *results = Err(failure);
                        // The other lanes stop at their next read, with a failure that says less.
                        self.monitor.abandon();
                        return;
                    }
                    (_, Err(_)) => return,
                }
                self.monitor.count(1);
            }
        };
        // Only as many tasks run at once as fit in memory. Spare workers help with their rounds.
        let lanes = self.site.plan.lanes.min(self.workers.current_num_threads());
        self.workers.scope(|scope| {
            for _ in 0..lanes {
                scope.spawn(|_| run_lane());
            }
        });
        results.into_inner().expect("no lane panics with the lock")
    }
}
