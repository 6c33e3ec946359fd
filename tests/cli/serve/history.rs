//! Clients retry through kills, lost replies and a full disk, and each text is still new once.

use std::collections::BTreeMap;
use std::sync::RwLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use fastrand::Rng;

use super::{START_OF_POST, post_with_key, record};
use crate::support::{Daemon, Sandbox, kill_rounds, parse_json_lines, unquoted, wait_until};

const CLIENTS: usize = 6;
/// Some of the requests are large enough to go through in slices.
const OPTIONS: &str = "--max-memory 100MB";
/// Of one client. It is a bound for a test that has failed.
const MAX_REQUESTS: usize = 50_000;
const PAUSE: Duration = Duration::from_millis(20);

/// What a client was told of one record.
struct Told {
    text: usize,
    id: String,
    status: String,
    original: String,
}

struct World {
    daemon: RwLock<Daemon>,
    is_over: AtomicBool,
    /// The texts that clients choose from move on with this, so that many are contested.
    texts_posted: AtomicUsize,
    replays: AtomicUsize,
    refusals: AtomicUsize,
}

impl World {
    fn run_client(&self, client: usize, seed: u64) -> Vec<Told> {
        let mut rng = Rng::with_seed(seed);
        let mut told = Vec::new();
        for request in 0..MAX_REQUESTS {
            if self.is_over.load(Relaxed) {
                break;
            }
            let count = rng.choice([1, 1, 10, 10, 10, 100]).unwrap();
            let first = self.texts_posted.fetch_add(count, Relaxed) / 3;
            let texts: Vec<usize> = (0..count).map(|_| first + rng.usize(..50)).collect();
            let key = format!("{client}-{request}");
            let mut body = String::new();
            for (index, text) in texts.iter().enumerate() {
                body += &record(&format!("{key}-{index}"), &format!("text {text}"));
            }
            if rng.u8(..30) == 0 {
                // A line this long may need more memory than there is for one batch.
                body += &record("padding", &" ".repeat(800_000));
            }

            let verdicts = parse_json_lines(self.post_until_answered(&key, &body, &mut rng));
            assert!(verdicts.len() >= texts.len());
            for (text, verdict) in texts.into_iter().zip(verdicts) {
                told.push(Told {
                    text,
                    id: unquoted(&verdict["id"]),
                    status: unquoted(&verdict["status"]),
                    original: unquoted(&verdict["duplicate_of"]),
                });
            }
        }
        told
    }

    fn post_until_answered(&self, key: &str, body: &str, rng: &mut Rng) -> String {
        for _ in 0..5000 {
            let daemon = self.daemon.read().unwrap();
            if rng.u8(..8) == 0 {
                hang_up_on(&daemon, key, body);
            }
            let is_reply_lost = rng.u8(..5) == 0;
            match daemon.try_send(post_with_key(key, body)) {
                Ok(reply) if reply.status == 200 => {
                    let is_replay = reply.headers.contains_key("idempotent-replayed");
                    self.replays.fetch_add(is_replay.into(), Relaxed);
                    if !is_reply_lost {
                        return reply.body;
                    }
                    continue;
                }
                Ok(reply) => {
                    assert!(matches!(reply.status, 503 | 507), "{}", reply.body);
                    self.refusals.fetch_add(1, Relaxed);
                }
                Err(_killed) => {}
            }
            drop(daemon);
            std::thread::sleep(PAUSE);
        }
        panic!("{key} was never answered");
    }

    fn kill_and_restart(&self, sandbox: &Sandbox) {
        self.daemon.read().unwrap().kill();
        *self.daemon.write().unwrap() = Daemon::start_on_disk_that_can_fill(sandbox, OPTIONS);
    }

    /// The disk has room for a part of a write.
    fn fill_disk(&self, sandbox: &Sandbox, rng: &mut Rng) {
        let names = sandbox.files_in("state");
        let last_log = names.iter().rfind(|name| name.starts_with("log-")).unwrap();
        let log = sandbox.path("state").join(last_log);
        let len = log.metadata().map_or(0, |log| log.len());
        let daemon = self.daemon.read().unwrap();
        let refusals_before = self.refusals.load(Relaxed);
        daemon.limit_file_size(Some(len + rng.u64(..3000)));
        wait_until("a post is refused", || {
            self.refusals.load(Relaxed) > refusals_before
        });
    }
}

/// Sends a request, and closes the connection without waiting for anything.
fn hang_up_on(daemon: &Daemon, key: &str, body: &str) {
    use std::io::Write;

    let len = body.len();
    let head = format!("{START_OF_POST}Idempotency-Key: {key}\r\nContent-Length: {len}\r\n\r\n");
    // The daemon may just have been killed.
    if let Ok(mut connection) = std::net::TcpStream::connect(&daemon.address) {
        let _ = connection.write_all((head + body).as_bytes());
    }
}

fn make_trouble(world: &World, sandbox: &Sandbox, rng: &mut Rng) {
    for round in 0..kill_rounds(9) {
        std::thread::sleep(Duration::from_millis(rng.u64(20..200)));
        match round % 3 {
            0 => world.kill_and_restart(sandbox),
            1 => {
                world.fill_disk(sandbox, rng);
                let daemon = world.daemon.read().unwrap();
                daemon.limit_file_size(None);
                wait_until("it is ready", || daemon.get("/readyz").status == 200);
            }
            _ => {
                world.fill_disk(sandbox, rng);
                world.kill_and_restart(sandbox);
            }
        }
    }
}

#[test]
fn each_distinct_text_is_new_to_exactly_one_client() {
    let sandbox = Sandbox::new();
    let world = &World {
        daemon: RwLock::new(Daemon::start_on_disk_that_can_fill(&sandbox, OPTIONS)),
        is_over: AtomicBool::new(false),
        texts_posted: AtomicUsize::new(0),
        replays: AtomicUsize::new(0),
        refusals: AtomicUsize::new(0),
    };
    let mut rng = Rng::with_seed(1);

    let mut told = Vec::new();
    std::thread::scope(|threads| {
        let mut clients = Vec::new();
        for client in 0..CLIENTS {
            let seed = rng.u64(..);
            clients.push(threads.spawn(move || world.run_client(client, seed)));
        }
        make_trouble(world, &sandbox, &mut rng);
        world.is_over.store(true, Relaxed);
        for client in clients {
            told.extend(client.join().unwrap());
        }
    });

    let mut kept = BTreeMap::new();
    for new in told.iter().filter(|one| one.status == "new") {
        let earlier = kept.insert(new.text, &new.id);
        assert_eq!(earlier, None, "text {} was new twice", new.text);
    }
    for other in told.iter().filter(|one| one.status != "new") {
        assert_eq!(other.status, "duplicate", "{}", other.id);
        assert_eq!(
            kept.get(&other.text),
            Some(&&other.original),
            "{}",
            other.id
        );
    }
    assert_eq!(
        world.daemon.read().unwrap().stats()["remembered"],
        kept.len()
    );
    assert!(world.replays.load(Relaxed) > 0);
}
