//! `dyft serve`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use super::options::InputOptions;
use super::setup::EngineOptions;
use super::units;
use crate::failure::{Context, Failure, Result, printable};
use crate::pipeline::parse::Keep;
use crate::server::{self, Address, Durability, Limits, Parsers};

const TOKEN_VARIABLE: &str = "DYFT_TOKEN";

/// Run the crawl daemon, which answers "have I seen this page?" over HTTP
///
/// POST /v1/documents queries and remembers, POST /v1/query only queries, and DELETE
/// /v1/documents/{id} forgets. GET /openapi.json describes the rest.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  dyft serve --state seen/ --window-time 90d
  curl localhost:8377/v1/documents --data-binary '{\"id\": \"a\", \"text\": \"Some text\"}'
  curl 'localhost:8377/v1/documents?id=b' -H 'Content-Type: text/html' --data-binary @page.html")]
pub(super) struct Serve {
    /// HOST:PORT, or unix:PATH. An address that is not loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:8377")]
    listen: String,
    /// A file with the bearer token that clients must send [default: the variable DYFT_TOKEN]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// Listen on any address without a token
    #[arg(long)]
    allow_unauthenticated: bool,
    /// When a change is acknowledged
    #[arg(long, value_name = "WHEN", value_parser = super::choices::durability(), default_value = "synced")]
    durability: Durability,
    /// The largest request body, also after decompression
    #[arg(long, value_name = "SIZE", value_parser = units::bytes, default_value = "32MiB")]
    max_body_size: u64,
    /// Further connections get 503
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..), default_value_t = 900)]
    max_connections: u32,
    /// How long a client may take over a header, a body or a reply, or stay idle
    #[arg(long, value_name = "DURATION", value_parser = units::duration, default_value = "30s")]
    client_timeout: Duration,
    #[command(flatten)]
    engine: EngineOptions,
}

impl Serve {
    pub(super) fn run(self) -> Result<()> {
        let (address, token) = (Address::parse(&self.listen)?, self.token()?);
        if !address.is_local() && token.is_none() && !self.allow_unauthenticated {
            return Err(Failure::Usage(format!(
                "{} can be reached from other machines; give --token-file, set {TOKEN_VARIABLE}, or give --allow-unauthenticated",
                self.listen
            )));
        }
        let mut setup = self
            .engine
            .resolve(&InputOptions::default(), Keep::First, None)?;
        setup.rules.settings.ids_are_keys = true;
        let level = if self.engine.run.quiet {
            tracing::Level::WARN
        } else {
            tracing::Level::INFO
        };
        let wanted = std::env::var("DYFT_LOG")
            .ok()
            .and_then(|wanted| wanted.parse::<Targets>().ok());
        let filter = wanted.unwrap_or_else(|| Targets::new().with_default(level));
        let logs = tracing_subscriber::fmt::layer()
            .with_target(false)
            .with_writer(std::io::stderr);
        // A closed standard error is no reason to stop.
        let _ = tracing_subscriber::registry()
            .with(filter)
            .with(
                logs.log_internal_errors(false)
                    .with_ansi(std::io::stderr().is_terminal()),
            )
            .try_init();

        let (judge, log) = setup.start(
            true,
            Arc::new(|message| tracing::warn!("{}", printable(message))),
        )?;
        if log.is_none() {
            tracing::warn!("without --state, everything is forgotten when the daemon stops");
        }
        let limits = Limits {
            body: self.max_body_size as usize,
            connections: self.max_connections as usize,
            timeout: self.client_timeout,
        };
        let parsers = Parsers::new(&setup.rules, setup.parser);
        server::run(
            server::Config {
                address,
                token,
                durability: self.durability,
                limits,
                threads: self.engine.run.threads(),
            },
            parsers,
            judge,
            log,
        )
    }

    fn token(&self) -> Result<Option<String>> {
        let from_file = self
            .token_file
            .as_ref()
            .map(|path| std::fs::read(path).cannot("read", path.display()))
            .transpose()?;
        let token = from_file
            .map(|bytes| crate::format::encoding::decode_file(&bytes))
            .or_else(|| std::env::var(TOKEN_VARIABLE).ok());
        match token.as_deref().map(str::trim) {
            Some("") => Err(Failure::Usage(
                "the token is empty; make one with `openssl rand -hex 32`".into(),
            )),
            token => Ok(token.map(String::from)),
        }
    }
}
