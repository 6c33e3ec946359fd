//! Who may ask.

use std::net::IpAddr;

use axum::http::{HeaderMap, StatusCode, header};
use subtle::ConstantTimeEq;

use super::config::{Address, Config};
use super::refusal::Refusal;

pub(super) fn check(config: &Config, headers: &HeaderMap) -> Result<(), Refusal> {
    if is_from_a_web_page(headers) {
        let cause = "requests from web pages are refused; leave out the Origin header";
        return Err(Refusal::new(StatusCode::FORBIDDEN, cause));
    }
    if let Some(token) = &config.token {
        if has_token(headers, token) {
            return Ok(());
        }
        let cause = "send the header `Authorization: Bearer TOKEN`";
        return Err(Refusal::new(StatusCode::UNAUTHORIZED, cause));
    }
    // A page can point a host name of its own at the loopback address, and is then its own origin.
    if let Address::Tcp(address) = config.address
        && address.ip().is_loopback()
        && let Some(host) = headers.get(header::HOST)
        && !host.to_str().is_ok_and(is_local_name)
    {
        let cause = "without a token, the Host header must be localhost or an IP address";
        return Err(Refusal::new(StatusCode::FORBIDDEN, cause));
    }
    Ok(())
}

/// Browsers add these headers to what a page sends, and a page cannot remove them.
fn is_from_a_web_page(headers: &HeaderMap) -> bool {
    // `none` means that a person typed the address.
    let site = headers.get("sec-fetch-site");
    headers.contains_key(header::ORIGIN) || site.is_some_and(|site| site != "none")
}

fn has_token(headers: &HeaderMap, token: &str) -> bool {
    let authorization = headers
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok());
    let Some((scheme, given)) = authorization.and_then(|value| value.split_once(' ')) else {
        return false;
    };
    scheme.eq_ignore_ascii_case("bearer") && given.trim().as_bytes().ct_eq(token.as_bytes()).into()
}

fn is_local_name(host: &str) -> bool {
    let name = match host.rsplit_once(':') {
        Some((name, port)) if port.parse::<u16>().is_ok() => name,
        _ => host,
    };
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
