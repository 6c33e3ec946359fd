//! `dyft serve`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::Duration;

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::choices;
use super::flags::DedupFlags;
use crate::failure::{Failure, Result};
use crate::job::{Job, JobKind};
use crate::server::{self, Address, Config, Limits, TOKEN_VARIABLE, Token};
use crate::state::Durability;
use crate::units;

const LOG_VARIABLE: &str = "DYFT_LOG";

/// Run the crawl daemon, which answers "have I seen this page?" over HTTP
///
/// POST /v1/documents queries and remembers, POST /v1/query only queries, and DELETE
/// /v1/documents/{id} forgets. GET / is a status page, and /openapi.json describes the rest.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft serve --state seen/ --window-time 90d
  curl localhost:8377/v1/documents --data-binary '{\"id\": \"a\", \"text\": \"Some text\"}'
  curl 'localhost:8377/v1/documents?id=b' -H 'Content-Type: text/html' --data-binary @page.html")]
pub(super) struct ServeCommand {
    /// HOST:PORT, or unix:PATH. An address that is not loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8377")]
    listen: String,
    /// A file with the bearer token that clients must send. SIGHUP reads it again [default: the variable DYFT_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Listen on any address without a token
    #[arg(long)]
    allow_unauthenticated: bool,
    /// Without a token, accept this host name beside localhost and IP addresses. Repeatable
    #[arg(long, value_name = "NAME", value_parser = allowed_host)]
    allow_host: Vec<String>,
    /// When a change is acknowledged
    #[arg(long, value_name = "WHEN", value_parser = choices::durability(), default_value = "synced")]
    durability: Durability,
    /// The largest request body, also after decompression
    #[arg(long, value_name = "SIZE", value_parser = units::record_size, default_value = "32MiB")]
    max_body_size: u64,
    /// Further connections get 503
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), default_value_t = 900)]
    max_connections: u32,
    /// How long a client may take over a header, a body or a reply, or stay idle
    #[arg(long, value_name = "DURATION", value_parser = units::duration, default_value = "30s")]
    client_timeout: Duration,
    #[command(flatten)]
    dedup: DedupFlags,
}

impl ServeCommand {
    pub(super) fn run(self) -> Result<()> {
        let config = self.config()?;
        start_logging(if self.dedup.general.quiet {
            Level::WARN
        } else {
            Level::INFO
        });
        let mut options = self.dedup.into_options();
        options.settings.ids_are_keys = true;
        server::run(Job::resolve(options, JobKind::Serve)?, config)
    }

    fn config(&self) -> Result<Config> {
        let address = Address::parse(&self.listen)?;
        let token = Token::read(self.token_file.as_deref())?;
        if !address.is_local() && token.is_none() && !self.allow_unauthenticated {
            return Err(Failure::Usage(format!(
                "{} can be reached from other machines; \
                 give --token-file, set {TOKEN_VARIABLE}, or give --allow-unauthenticated",
                self.listen
            )));
        }
        let limits = Limits {
            body_bytes: self.max_body_size as usize,
            connections: self.max_connections as usize,
            timeout: self.client_timeout,
        };
        Ok(Config {
            address,
            token,
            allowed_hosts: self.allow_host.clone(),
            durability: self.durability,
            limits,
        })
    }
}

fn allowed_host(text: &str) -> Result<String, String> {
    let name = server::host_name(text);
    let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    if name.is_empty() || !name.bytes().all(is_legal) {
        return Err("expected one host name, such as host.docker.internal".into());
    }
    Ok(name)
}

fn start_logging(usual_level: Level) {
    let wanted = std::env::var(LOG_VARIABLE)
        .ok()
        .and_then(|wanted| wanted.parse().ok());
    let filter: Targets = wanted.unwrap_or_else(|| Targets::new().with_default(usual_level));
    let lines = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_ansi(std::io::stderr().is_terminal())
        .with_writer(std::io::stderr)
        // A closed standard error is no reason to stop.
        .log_internal_errors(false);
    // It fails if the program that we are part of has its own logging, and then that is used.
    let _ = tracing_subscriber::registry()
        .with(filter)
        .with(lines)
        .try_init();
}
