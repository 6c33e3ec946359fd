//! Sends a fixed number of requests over several connections, and times each one.
//!
//! A connection sends its next request as soon as the last is answered. All connections share one
//! thread, which leaves the rest of the machine to the daemon.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::time::{Duration, Instant};

use tokio::task::{LocalSet, spawn_local};

use crate::connection::Connection;

/// The pause between two questions about compaction. It is short beside a compaction, and long
/// enough that the questions add little load.
const POLL_INTERVAL: Duration = Duration::from_millis(5);

/// The requests to send.
pub struct Load {
    /// A method and a path, such as `GET /healthz`.
    pub endpoint: &'static str,
    pub connections: usize,
    /// The total for all connections. It is rounded down so that each gets an equal share.
    pub requests: usize,
}

/// What the daemon was doing besides answering requests.
#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Normal,
    Compacting,
}

/// The measurement of one request.
pub struct Sample {
    pub latency: Duration,
    /// The phase that the daemon had last reported when the reply came.
    pub phase: Phase,
}

pub struct LoadReport {
    pub requests_per_second: f64,
    pub samples: Vec<Sample>,
}

impl Load {
    /// Runs the load to its end. `write_body` fills an empty buffer with the body of each request.
    pub fn run(&self, address: &str, write_body: impl FnMut(&mut Vec<u8>) + 'static) -> LoadReport {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()
            .expect("the runtime starts");
        LocalSet::new().block_on(&runtime, self.run_clients(address, write_body))
    }

    async fn run_clients(
        &self,
        address: &str,
        write_body: impl FnMut(&mut Vec<u8>) + 'static,
    ) -> LoadReport {
        let write_body = Rc::new(RefCell::new(write_body));
        let phase = Rc::new(Cell::new(Phase::Normal));
        let stats_connection = Connection::open(address).await;
        spawn_local(watch_phase(stats_connection, Rc::clone(&phase)));

        let started = Instant::now();
        let mut tasks = Vec::new();
        for _ in 0..self.connections {
            let client = Client {
                connection: Connection::open(address).await,
                endpoint: self.endpoint,
                write_body: Rc::clone(&write_body),
                phase: Rc::clone(&phase),
            };
            tasks.push(spawn_local(client.send(self.requests / self.connections)));
        }

        let mut samples = Vec::new();
        for task in tasks {
            samples.extend(task.await.expect("every request succeeds"));
        }
        LoadReport {
            requests_per_second: samples.len() as f64 / started.elapsed().as_secs_f64(),
            samples,
        }
    }
}

/// Keeps `phase` up to date. It runs until its task is dropped at the end of the load.
async fn watch_phase(mut connection: Connection, phase: Rc<Cell<Phase>>) {
    loop {
        let stats = connection.request("GET /v1/stats", b"").await;
        if String::from_utf8_lossy(stats).contains("\"compacting\":true") {
            phase.set(Phase::Compacting);
        } else {
            phase.set(Phase::Normal);
        }
        tokio::time::sleep(POLL_INTERVAL).await;
    }
}

/// One connection's part of a load.
struct Client<WriteBody> {
    connection: Connection,
    endpoint: &'static str,
    /// All clients draw on one source of bodies, so that no document is sent twice.
    write_body: Rc<RefCell<WriteBody>>,
    phase: Rc<Cell<Phase>>,
}

impl<WriteBody: FnMut(&mut Vec<u8>)> Client<WriteBody> {
    async fn send(mut self, requests: usize) -> Vec<Sample> {
        let mut body = Vec::new();
        let mut samples = Vec::new();
        for _ in 0..requests {
            body.clear();
            self.write_body.borrow_mut()(&mut body);
            let sent = Instant::now();
            self.connection.request(self.endpoint, &body).await;
            samples.push(Sample {
                latency: sent.elapsed(),
                phase: self.phase.get(),
            });
        }
        samples
    }
}
