//! The options that only the daemon has.

use std::net::{SocketAddr, ToSocketAddrs};
use std::path::PathBuf;
use std::time::Duration;

use super::token::Token;
use crate::failure::{Failure, Result};
use crate::state::Durability;

pub(crate) struct Config {
    pub address: Address,
    pub token: Option<Token>,
    /// Names by which clients without a token may reach it, as [`host_name`] gives them.
    pub allowed_hosts: Vec<String>,
    /// How safe a change is when it is acknowledged.
    pub durability: Durability,
    pub limits: Limits,
}

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub body_bytes: usize,
    pub connections: usize,
    /// How long a client may take over a head, a body or a reply, or stay idle.
    pub timeout: Duration,
}

/// The name in a `Host` header or an option, without a port or a last dot, and in lower case.
pub(crate) fn host_name(host: &str) -> String {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    name.trim_end_matches('.').to_ascii_lowercase()
}

pub(crate) enum Address {
    Tcp(SocketAddr),
    Unix(PathBuf),
}

impl Address {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        if let Some(path) = text.strip_prefix("unix:") {
            return Ok(Self::Unix(path.into()));
        }
        let is_url = text.contains("://");
        if text.contains('/') && !is_url {
            return Ok(Self::Unix(text.into()));
        }
        match text
            .to_socket_addrs()
            .ok()
            .and_then(|mut found| found.next())
        {
            Some(address) => Ok(Self::Tcp(address)),
            None => Err(Failure::Usage(format!(
                "listen must be HOST:PORT or unix:PATH, not {text}"
            ))),
        }
    }

    /// Whether only this machine can reach it.
    pub(crate) fn is_local(&self) -> bool {
        match self {
            Self::Tcp(address) => address.ip().is_loopback(),
            Self::Unix(_) => true,
        }
    }
}
