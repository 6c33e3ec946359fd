//! Which records count as duplicates, and of what.

mod eviction;
mod references;
mod schemes;
mod scopes;
mod survivors;
mod templates;
mod texts;
mod verification;
