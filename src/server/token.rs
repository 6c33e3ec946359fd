//! The bearer token, which can be read again while the daemon runs.

use std::path::{Path, PathBuf};
use std::sync::{PoisonError, RwLock};

use subtle::ConstantTimeEq;

use crate::failure::{Context, Failure, Result, printable};
use crate::format::encoding::decode_file;

pub(crate) const TOKEN_VARIABLE: &str = "DYFT_TOKEN";

pub(crate) struct Token {
    secret: RwLock<String>,
    /// `None` if it is from the environment.
    file: Option<PathBuf>,
}

impl Token {
    /// From the file, or else from the environment, if it is there.
    pub(crate) fn read(file: Option<&Path>) -> Result<Option<Self>> {
        let secret = match (file, std::env::var(TOKEN_VARIABLE)) {
            (Some(path), _) => read_secret(path)?,
            (None, Ok(text)) => secret_in(&text)?,
            (None, Err(_)) => return Ok(None),
        };
        Ok(Some(Self {
            secret: RwLock::new(secret),
            file: file.map(PathBuf::from),
        }))
    }

    pub(super) fn is(&self, given: &str) -> bool {
        let secret = self.secret.read().unwrap_or_else(PoisonError::into_inner);
        given.as_bytes().ct_eq(secret.as_bytes()).into()
    }
}

/// Reads the token's file again, and logs how that went. A failure leaves the old token in force.
pub(super) fn reload(token: Option<&Token>) {
    let Some(Token {
        secret,
        file: Some(path),
    }) = token
    else {
        tracing::info!("there is no --token-file to read again");
        return;
    };
    match read_secret(path) {
        Ok(new) => {
            *secret.write().unwrap_or_else(PoisonError::into_inner) = new;
            tracing::info!("the token has been read again");
        }
        Err(failure) => tracing::error!("{}; the old token stays", printable(&failure.to_string())),
    }
}

fn read_secret(path: &Path) -> Result<String> {
    let bytes = std::fs::read(path).cannot("read", path.display())?;
    secret_in(&decode_file(&bytes))
}

fn secret_in(text: &str) -> Result<String> {
    if text.trim().is_empty() {
        return Err(Failure::usage(
            "the token is empty; make one with `openssl rand -hex 32`",
        ));
    }
    Ok(text.trim().into())
}
