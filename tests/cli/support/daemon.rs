//! A `dyft serve` on loopback, and a client for it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::{Reply, Request, Sandbox};

/// How long a test waits for something that must happen. Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// A running daemon, which is killed on drop.
pub struct Daemon {
    /// The lock lets one thread kill the daemon while others send requests.
    child: Mutex<Child>,
    /// As `HOST:PORT`, or `unix:PATH`.
    pub address: String,
    client: ureq::Agent,
    log: Arc<Mutex<String>>,
}

impl Daemon {
    /// Starts `dyft serve` with `options` on a free port, and waits until it listens.
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        Self::spawn(sandbox.command(&format!("serve --listen 127.0.0.1:0 {options}")))
    }

    /// Starts a daemon whose state folder soon seems to be on a full disk.
    #[cfg(unix)]
    pub fn start_on_small_disk(sandbox: &Sandbox, options: &str) -> Self {
        const MAX_FILE_BYTES: usize = 8 << 10;
        let arguments = format!("serve --listen 127.0.0.1:0 --state state {options}");
        Self::spawn(sandbox.command_with_file_size_limit(MAX_FILE_BYTES, &arguments))
    }

    /// Starts a daemon with a state, whose disk has room until [`Daemon::limit_file_size`].
    #[cfg(target_os = "linux")]
    pub fn start_on_disk_that_can_fill(sandbox: &Sandbox, options: &str) -> Self {
        // No shell ignores SIGXFSZ for it, so it must do that itself.
        Self::start(sandbox, &format!("--state state {options}"))
    }

    /// Starts a `dyft serve` command, and waits until it listens.
    pub fn spawn(command: Command) -> Self {
        Self::spawn_until(command, "listening on ")
    }

    /// Starts a `dyft serve` command, and waits until it logs `phrase` and then its address.
    pub fn spawn_until(mut command: Command, phrase: &str) -> Self {
        let mut child = command.spawn().unwrap();
        let mut pipe = BufReader::new(child.stderr.take().unwrap());
        let address = read_address(&mut pipe, phrase);
        let log = Arc::<Mutex<String>>::default();
        let growing_log = Arc::clone(&log);
        std::thread::spawn(move || {
            for line in pipe.lines().map_while(Result::ok) {
                *growing_log.lock().unwrap() += &(line + "\n");
            }
        });

        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .build();
        Self {
            child: Mutex::new(child),
            address,
            client: config.into(),
            log,
        }
    }

    /// Sends a request. The result is an error only if the connection fails.
    pub fn try_send(&self, request: Request) -> Result<Reply, ureq::Error> {
        let mut builder = ureq::http::Request::builder()
            .method(request.method.as_str())
            .uri(format!("http://{}{}", self.address, request.path));
        for (name, value) in request.headers {
            builder = builder.header(name, value);
        }
        let response = if request.method == "POST" {
            self.client.run(builder.body(request.body).unwrap())?
        } else {
            self.client.run(builder.body(()).unwrap())?
        };
        let (head, mut body) = response.into_parts();
        Ok(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            body: body.read_to_string()?,
        })
    }

    /// Sends a request, and returns the reply whatever its status.
    #[track_caller]
    pub fn send(&self, request: Request) -> Reply {
        self.try_send(request).unwrap()
    }

    /// Sends a `GET` request.
    #[track_caller]
    pub fn get(&self, path: &str) -> Reply {
        self.send(Request::get(path))
    }

    /// Posts records to be remembered, and returns their [verdicts](Reply::verdicts).
    #[track_caller]
    pub fn add(&self, body: impl AsRef<[u8]>) -> Vec<String> {
        self.send(Request::post("/v1/documents", body)).verdicts()
    }

    /// Posts records to be judged only, and returns their [verdicts](Reply::verdicts).
    #[track_caller]
    pub fn query(&self, body: impl AsRef<[u8]>) -> Vec<String> {
        self.send(Request::post("/v1/query", body)).verdicts()
    }

    /// The counts of `/v1/stats`.
    #[track_caller]
    pub fn stats(&self) -> Value {
        self.get("/v1/stats").json()
    }

    /// The value of a metric, named with its labels.
    #[track_caller]
    pub fn metric(&self, name: &str) -> i64 {
        let metrics = self.get("/metrics").body;
        let value = |line: &str| line.strip_prefix(name)?.strip_prefix(' ')?.parse().ok();
        let found = metrics.lines().find_map(value);
        found.unwrap_or_else(|| panic!("no {name}: {metrics}"))
    }

    /// Waits until the log has `phrase`, after the line with the address.
    #[track_caller]
    pub fn wait_for_log(&self, phrase: &str) {
        wait_until(phrase, || self.log.lock().unwrap().contains(phrase));
    }

    /// Makes its writes past this size fail, as on a full disk. `None` gives it room again. It must
    /// have been started with a limit on the size of files.
    #[cfg(target_os = "linux")]
    pub fn limit_file_size(&self, max_bytes: Option<u64>) {
        use rustix::process::{Resource, getrlimit, prlimit};

        let mut limit = getrlimit(Resource::Fsize);
        limit.current = max_bytes.or(limit.current);
        prlimit(Some(self.pid()), Resource::Fsize, limit).unwrap();
    }

    /// Opens a connection and writes `text` to it, which need not be a whole request.
    pub fn send_raw(&self, text: &str) -> TcpStream {
        let mut connection = TcpStream::connect(&self.address).unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        connection.write_all(text.as_bytes()).unwrap();
        connection
    }

    /// Ends the process at once, with no chance to save anything.
    pub fn kill(&self) {
        let mut child = self.child.lock().unwrap();
        child.kill().unwrap();
        child.wait().unwrap();
    }

    /// The id of the process.
    #[cfg(unix)]
    pub fn pid(&self) -> rustix::process::Pid {
        rustix::process::Pid::from_child(&self.child.lock().unwrap())
    }

    /// Sends SIGTERM, which asks the daemon to finish its open requests and exit.
    #[cfg(unix)]
    pub fn request_stop(&self) {
        rustix::process::kill_process(self.pid(), rustix::process::Signal::TERM).unwrap();
    }

    /// Sends SIGTERM, waits for the end, and returns the exit code.
    #[cfg(unix)]
    pub fn stop(self) -> Option<i32> {
        self.request_stop();
        self.child.lock().unwrap().wait().unwrap().code()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        // Errors are ignored, because a panic here would hide the one of a failing test.
        if let Ok(child) = self.child.get_mut() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}

/// Reads the log up to the line that says where the daemon listens.
fn read_address(log: &mut BufReader<ChildStderr>, phrase: &str) -> String {
    let mut text = String::new();
    loop {
        let line_len = log.read_line(&mut text).unwrap();
        assert_ne!(line_len, 0, "the daemon ended before it listened:\n{text}");
        if let Some((_, address)) = text.split_once(phrase) {
            return address.trim().replace("http://", "");
        }
    }
}

/// Polls until `condition` holds, for what a daemon does in its own time.
#[track_caller]
pub fn wait_until(description: &str, mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !condition() {
        assert!(
            Instant::now() < deadline,
            "gave up waiting until {description}"
        );
        std::thread::sleep(Duration::from_millis(50));
    }
}
