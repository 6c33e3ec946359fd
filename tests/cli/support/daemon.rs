//! A `dyft serve` on loopback, and a client for it.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, ChildStderr, Command};
use std::sync::Mutex;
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
}

impl Daemon {
    /// Starts `dyft serve` with `options` on a free port, and waits until it listens.
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        Self::spawn(sandbox.command(&format!("serve --listen 127.0.0.1:0 {options}")))
    }

    /// Starts a daemon whose state folder soon seems to be on a full disk.
    #[cfg(unix)]
    pub fn start_on_small_disk(sandbox: &Sandbox) -> Self {
        const MAX_FILE_BYTES: usize = 8 << 10;
        let arguments = "serve --listen 127.0.0.1:0 --state state";
        Self::spawn(sandbox.command_with_file_size_limit(MAX_FILE_BYTES, arguments))
    }

    /// Starts a `dyft serve` command, and waits until it listens.
    pub fn spawn(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let mut log = BufReader::new(child.stderr.take().unwrap());
        let address = read_address(&mut log);
        // The daemon would block if its log filled the pipe.
        std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));

        let config = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .build();
        Self {
            child: Mutex::new(child),
            address,
            client: config.into(),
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

    /// Opens a connection and writes `text` to it, which need not be a whole request.
    pub fn send_raw(&self, text: &str) -> TcpStream {
        let mut connection = TcpStream::connect(&self.address).unwrap();
        connection.set_read_timeout(Some(PATIENCE)).unwrap();
        connection.write_all(text.as_bytes()).unwrap();
        connection
    }

    /// Ends the process at once, with no chance to save anything.
    pub fn kill(&self) {
        self.child.lock().unwrap().kill().unwrap();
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
fn read_address(log: &mut BufReader<ChildStderr>) -> String {
    let mut text = String::new();
    loop {
        let line_len = log.read_line(&mut text).unwrap();
        assert_ne!(line_len, 0, "the daemon ended before it listened:\n{text}");
        if let Some((_, address)) = text.split_once("listening on ") {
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
