//! Who may ask.

use std::net::IpAddr;

use axum::http::{HeaderMap, StatusCode, header};
use subtle::ConstantTimeEq;

use super::refusal::Refusal;
use super::{Address, Config};

pub(super) fn check(config: &Config, headers: &HeaderMap) -> Result<(), Refusal> {
    let forbidden = |cause: &str| Err(Refusal(StatusCode::FORBIDDEN, cause.into()));
    // Browsers add these to what a page sends, and a page cannot remove them.
    if headers.contains_key(header::ORIGIN)
        || headers
            .get("sec-fetch-site")
            .is_some_and(|site| site != "none")
    {
        return forbidden("requests from web pages are refused; leave out the Origin header");
    }
    if let Some(token) = &config.token {
        let given = headers
            .get(header::AUTHORIZATION)
            .and_then(|value| value.to_str().ok()?.split_once(' '));
        let is_right = given.is_some_and(|(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer")
                && given.trim().as_bytes().ct_eq(token.as_bytes()).into()
        });
        return if is_right {
            Ok(())
        } else {
            Err(Refusal(
                StatusCode::UNAUTHORIZED,
                "send the header `Authorization: Bearer TOKEN`".into(),
            ))
        };
    }
    // A page can also point a name of its own at the loopback address.
    let is_loopback = matches!(config.address, Address::Tcp(_)) && config.address.is_local();
    if is_loopback
        && headers
            .get(header::HOST)
            .is_some_and(|host| !host.to_str().is_ok_and(is_local_name))
    {
        return forbidden("without a token, the Host header must be localhost or an IP address");
    }
    Ok(())
}

fn is_local_name(host: &str) -> bool {
    let name = host
        .rsplit_once(':')
        .filter(|(_, port)| port.parse::<u16>().is_ok())
        .map_or(host, |(name, _)| name);
    name.eq_ignore_ascii_case("localhost")
        || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
