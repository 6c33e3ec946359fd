//! A minimal HTTP/1.1 client.
//!
//! It runs on the same cores as the daemon, so whatever time a full client spent would be missing
//! from the daemon's figures. It understands only the replies that the daemon sends.

use std::io::Write;

use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::TcpStream;

/// A connection that stays open and carries one request at a time.
pub struct Connection {
    stream: BufReader<TcpStream>,
    /// Holds each request, and then the body of its reply.
    buffer: Vec<u8>,
}

impl Connection {
    pub async fn open(address: &str) -> Self {
        let stream = TcpStream::connect(address)
            .await
            .expect("the daemon listens");
        stream.set_nodelay(true).expect("the socket is open");
        Self {
            stream: BufReader::new(stream),
            buffer: Vec::new(),
        }
    }

    /// Sends a request and returns the body of the reply, whose status must be 200.
    ///
    /// `endpoint` is a method and a path, such as `GET /healthz`.
    pub async fn request(&mut self, endpoint: &str, body: &[u8]) -> &[u8] {
        self.send(endpoint, body).await;
        let reply_len = self.read_reply_head().await;
        self.buffer.resize(reply_len, 0);
        self.stream
            .read_exact(&mut self.buffer)
            .await
            .expect("the reply is complete");
        &self.buffer
    }

    /// The head and the body are joined first, so that a request takes a single write.
    async fn send(&mut self, endpoint: &str, body: &[u8]) {
        self.buffer.clear();
        write!(
            self.buffer,
            "{endpoint} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n",
            body.len()
        )
        .expect("a vector grows");
        self.buffer.extend_from_slice(body);
        self.stream
            .write_all(&self.buffer)
            .await
            .expect("the daemon reads");
    }

    /// Reads the status line and the headers, and returns the length of the body that follows.
    async fn read_reply_head(&mut self) -> usize {
        let mut head = String::new();
        let mut body_len = 0;
        while !head.ends_with("\r\n\r\n") {
            let line_start = head.len();
            let read = self.stream.read_line(&mut head).await;
            assert!(read.is_ok_and(|len| len > 0), "the daemon hung up");
            if let Some(value) = head[line_start..].strip_prefix("content-length: ") {
                body_len = value.trim().parse().expect("the length is a number");
            }
        }
        assert!(head.starts_with("HTTP/1.1 200"), "{head}");
        body_len
    }
}
