//! Memory that comes straight from the system, and not from the allocator.
//!
//! Such memory is zeroed, is resident only once it is touched, goes back when it is dropped, and
//! can use huge pages. Without huge pages, nearly every random access to a large index would miss
//! the TLB as well as the cache.
//!
//! All of the index's `unsafe` code is in `slab` and `words`.

mod mapping;
mod slab;
mod spares;
mod words;

pub(super) use mapping::{HUGE_PAGE_BYTES, PageSize};
pub(super) use slab::{SLAB_BYTES, Slab};
pub(super) use spares::take_zeroed;
pub(super) use words::MappedWords;
