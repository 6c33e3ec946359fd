//! What the benchmark asks of an index, and how dyft's own index does it.

use dyft_dedup::Sketch;
use dyft_dedup::index::Index;

use crate::space::{Code, Space};

/// A sketch in the form that each contender wants, so that no conversion is timed.
pub struct PreparedSketch {
    /// The form for the baselines.
    pub code: Code,
    library_form: Sketch,
}

impl PreparedSketch {
    pub fn new(space: Space, code: Code) -> Self {
        let symbols = space.unpack(&code);
        let library_form =
            Sketch::new(&symbols, space.bits as u32).expect("the library supports the space");
        Self { code, library_form }
    }
}

/// An index that is measured. It is given its search radius when it is made.
pub trait Contender {
    /// Stores a sketch under the next id. Ids count from zero.
    fn insert(&mut self, sketch: &PreparedSketch);

    /// Returns the ids of the sketches within the radius of `query`, in any order.
    fn search(&mut self, query: &PreparedSketch) -> Vec<u32>;

    fn memory_bytes(&self) -> usize;
}

impl Contender for Index {
    fn insert(&mut self, sketch: &PreparedSketch) {
        Index::insert(self, &sketch.library_form);
    }

    fn search(&mut self, query: &PreparedSketch) -> Vec<u32> {
        let neighbors = Index::search(self, &query.library_form);
        neighbors.iter().map(|neighbor| neighbor.id).collect()
    }

    fn memory_bytes(&self) -> usize {
        self.memory_usage()
    }
}
