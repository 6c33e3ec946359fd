//! Requests to the daemon, and its replies.

use std::io::{BufRead, BufReader, Read};

use serde_json::Value;
use ureq::http::{HeaderMap, HeaderName};

use super::{assert_contains, parse_json_lines, unquoted};

/// A request that has not been sent.
#[derive(Clone)]
pub struct Request {
    pub method: String,
    /// With the query string, if there is one.
    pub path: String,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Request {
    /// A request without headers or a body.
    pub fn new(method: &str, path: &str) -> Self {
        Self {
            method: method.to_owned(),
            path: path.to_owned(),
            headers: Vec::new(),
            body: Vec::new(),
        }
    }

    /// A `GET` request.
    pub fn get(path: &str) -> Self {
        Self::new("GET", path)
    }

    /// A `POST` request.
    pub fn post(path: &str, body: impl AsRef<[u8]>) -> Self {
        let mut request = Self::new("POST", path);
        request.body = body.as_ref().to_vec();
        request
    }

    /// A `DELETE` request.
    pub fn delete(path: &str) -> Self {
        Self::new("DELETE", path)
    }

    /// Adds a header.
    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.to_owned()));
        self
    }
}

/// A whole reply.
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: String,
}

impl Reply {
    /// Reads one reply from a connection on which a test wrote the request by hand.
    pub fn read_from(connection: impl Read) -> Self {
        let mut reader = BufReader::new(connection);
        let mut lines = reader.by_ref().lines().map(Result::unwrap);

        let status_line = lines.next().expect("the connection closed without a reply");
        let after_version = status_line.strip_prefix("HTTP/1.1 ").unwrap();
        let (status, _reason) = after_version.split_once(' ').unwrap();

        let mut headers = HeaderMap::new();
        for line in lines.take_while(|line| !line.is_empty()) {
            let (name, value) = line.split_once(": ").unwrap();
            headers.append(name.parse::<HeaderName>().unwrap(), value.parse().unwrap());
        }

        let body_len = headers["content-length"].to_str().unwrap().parse().unwrap();
        let mut body = vec![0; body_len];
        reader.read_exact(&mut body).unwrap();
        Self {
            status: status.parse().unwrap(),
            headers,
            body: String::from_utf8(body).unwrap(),
        }
    }

    /// The body, which must be one JSON value.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }

    /// Asserts the status.
    #[track_caller]
    pub fn assert_status(&self, status: u16) {
        assert_eq!(self.status, status, "{}", self.body);
    }

    /// Asserts the status, and that the body is `{"error": ...}` with `phrase` in the message.
    #[track_caller]
    pub fn assert_error(&self, status: u16, phrase: &str) {
        self.assert_status(status);
        assert_contains(self.json()["error"].as_str().unwrap(), phrase);
    }

    /// Asserts status 200, and returns each record's status, or `duplicate of ORIGINAL`.
    #[track_caller]
    pub fn verdicts(&self) -> Vec<String> {
        self.assert_status(200);
        let mut verdicts = Vec::new();
        for line in parse_json_lines(&self.body) {
            let status = unquoted(&line["status"]);
            match &line["duplicate_of"] {
                Value::Null => verdicts.push(status),
                original => verdicts.push(format!("{status} of {}", unquoted(original))),
            }
        }
        verdicts
    }
}
