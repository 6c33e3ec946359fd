//! Measures what the index cannot do without: changing cache lines all over a large array.
//!
//! At the defaults a record changes 26 lines, so this is the least that its search and insert can
//! cost on one core. The sizes are those of the directories at 1, 10 and 50 million entries.
//!
//! ```sh
//! cargo bench --bench memory
//! ```

use std::time::Instant;

use memmap2::MmapMut;

const LINE_BYTES: usize = 64;
const LINES_PER_RECORD: usize = 26;
const RECORDS: usize = 1_000_000;
const MEGABYTES: [usize; 3] = [180, 1800, 9000];

fn main() {
    println!("| MB | µs for {LINES_PER_RECORD} lines |\n|---|---|");
    for megabytes in MEGABYTES {
        let mut array = MmapMut::map_anon(megabytes << 20).expect("there is enough memory");
        #[cfg(target_os = "linux")]
        array
            .advise(memmap2::Advice::HugePage)
            .expect("the system has huge pages");
        array.fill(1);

        let mut rng = fastrand::Rng::with_seed(1);
        let line_count = array.len() / LINE_BYTES;
        let offsets: Vec<usize> = (0..RECORDS * LINES_PER_RECORD)
            .map(|_| LINE_BYTES * rng.usize(..line_count))
            .collect();
        let started = Instant::now();
        for offset in offsets {
            array[offset] = array[offset].wrapping_add(1);
        }
        std::hint::black_box(&array);
        let micros = started.elapsed().as_secs_f64() * 1e6 / RECORDS as f64;
        println!("| {megabytes} | {micros:.2} |");
    }
}
