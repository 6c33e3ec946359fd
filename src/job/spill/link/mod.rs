//! Linking: which members may be near each other, and so must be decided on together.
//!
//! To link too many is harmless, as long as the groups still fit in memory.

pub(super) mod components;
pub(super) mod keys;
pub(super) mod labelling;
pub(super) mod lists;
pub(super) mod rule;
