//! Zeroed memory straight from the system, so that it is resident only once touched, goes back
//! when dropped, and can use huge pages.

use std::alloc::{Layout, handle_alloc_error};
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

pub(super) const HUGE_PAGE: usize = 2 << 20;

pub(super) struct Pages<T> {
    map: MmapMut,
    item: PhantomData<T>,
}

impl<T: Pod> Pages<T> {
    /// At least `len` items, of which the first `dense` will all be used soon.
    pub(super) fn new(len: usize, dense: usize) -> Self {
        let (bytes, dense) = (len * size_of::<T>(), dense * size_of::<T>());
        // Linux aligns a mapping for huge pages when its length is a multiple of them.
        let bytes = if dense < HUGE_PAGE { bytes } else { bytes.next_multiple_of(HUGE_PAGE) };
        let map = MmapMut::map_anon(bytes).unwrap_or_else(|_| {
            handle_alloc_error(Layout::array::<u8>(bytes).unwrap_or(Layout::new::<T>()))
        });
        // Random access to a large table otherwise misses the TLB every time. It is only advice.
        #[cfg(target_os = "linux")]
        let _ = map.advise_range(memmap2::Advice::HugePage, 0, dense / HUGE_PAGE * HUGE_PAGE);
        Self { map, item: PhantomData }
    }
}

impl<T: Pod> Deref for Pages<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        bytemuck::cast_slice(&self.map)
    }
}

impl<T: Pod> DerefMut for Pages<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(&mut self.map)
    }
}
