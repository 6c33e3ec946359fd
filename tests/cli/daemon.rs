//! A daemon on loopback, and a client for it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command};

use rustix::process::{Pid, Signal, kill_process};

use crate::support::*;

pub struct Daemon {
    child: Child,
    pub address: String,
    agent: ureq::Agent,
}

pub struct Reply {
    pub status: u16,
    pub headers: ureq::http::HeaderMap,
    pub body: String,
}

impl Daemon {
    pub fn start(sandbox: &Sandbox, options: &str) -> Self {
        Self::of(sandbox.command(&format!("serve --listen 127.0.0.1:0 {options}")))
    }

    pub fn of(mut command: Command) -> Self {
        let mut child = command.spawn().unwrap();
        let (mut log, mut lines) = (BufReader::new(child.stderr.take().unwrap()), String::new());
        while !lines.contains("listening on ") {
            assert!(log.read_line(&mut lines).unwrap() > 0, "{lines}");
        }
        std::thread::spawn(move || std::io::copy(&mut log, &mut std::io::sink()));
        let address = lines
            .rsplit("listening on ")
            .next()
            .unwrap()
            .trim()
            .replace("http://", "");
        let agent = ureq::Agent::config_builder()
            .http_status_as_error(false)
            .proxy(None)
            .build()
            .into();
        Self {
            child,
            address,
            agent,
        }
    }

    /// `line` is a method and a path. `None` if the connection fails.
    pub fn try_ask(&self, line: &str, headers: &[(&str, &str)], body: &[u8]) -> Option<Reply> {
        let (method, path) = line.split_once(' ').unwrap();
        let request = ureq::http::Request::builder()
            .method(method)
            .uri(format!("http://{}{path}", self.address));
        let request = headers.iter().fold(request, |request, &(name, value)| {
            request.header(name, value)
        });
        let reply = if method == "POST" {
            self.agent.run(request.body(body).unwrap())
        } else {
            self.agent.run(request.body(()).unwrap())
        };
        let (head, mut body) = reply.ok()?.into_parts();
        Some(Reply {
            status: head.status.as_u16(),
            headers: head.headers,
            body: body.read_to_string().ok()?,
        })
    }

    pub fn ask(&self, line: &str, headers: &[(&str, &str)], body: impl AsRef<[u8]>) -> Reply {
        self.try_ask(line, headers, body.as_ref()).unwrap()
    }

    #[track_caller]
    pub fn add(&self, body: impl AsRef<[u8]>) -> String {
        self.ask("POST /v1/documents", &[], body).verdicts()
    }

    #[track_caller]
    pub fn query(&self, body: impl AsRef<[u8]>) -> String {
        self.ask("POST /v1/query", &[], body).verdicts()
    }

    pub fn stats(&self) -> serde_json::Value {
        serde_json::from_str(&self.ask("GET /v1/stats", &[], "").body).unwrap()
    }

    /// Sends the start of a request.
    pub fn open(&self, start: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(start.as_bytes()).unwrap();
        stream
    }

    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    pub fn stop(mut self) -> Option<i32> {
        self.signal(Signal::TERM);
        self.child.wait().unwrap().code()
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

pub fn read_all(mut stream: impl Read) -> String {
    let mut reply = String::new();
    let _ = stream.read_to_string(&mut reply);
    reply
}

impl Reply {
    /// The statuses, with a duplicate's original in place of its status.
    #[track_caller]
    pub fn verdicts(&self) -> String {
        assert_eq!(self.status, 200, "{}", self.body);
        let verdict = |line: &serde_json::Value| match &line["duplicate_of"] {
            serde_json::Value::Null => line["status"].as_str().unwrap().into(),
            original => format!(">{}", original.to_string().trim_matches('"')),
        };
        lines(self.body.as_bytes())
            .iter()
            .map(verdict)
            .collect::<Vec<String>>()
            .join(" ")
    }

    #[track_caller]
    pub fn refuses(&self, status: u16, phrase: &str) {
        let error = &lines(self.body.as_bytes())[0]["error"];
        assert!(
            self.status == status && error.as_str().unwrap().contains(phrase),
            "{} {}",
            self.status,
            self.body
        );
    }
}
