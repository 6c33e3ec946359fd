//! The methods that the figures compare.

use dyft_dedup::index::Index;

use crate::contender::Contender;
use crate::hashing::{HmSearch, MultiIndex, StoredVariants};
use crate::plain_trie::{NodeLayout, PlainTrie, SplitThreshold};
use crate::space::Space;
use crate::weight_tree::WeightTree;

#[derive(Clone, Copy)]
pub enum Method {
    /// The library's index, which chooses its own number of blocks.
    Dyft,
    /// One trie as published, with MART nodes and the computed split threshold.
    PaperDyft,
    /// The paper's trie, with ART nodes in place of MART.
    PaperDyftWithArt,
    /// The paper's trie, with arrays in place of MART.
    PaperDyftWithArrays,
    /// The paper's trie, with the same split threshold at every level.
    PaperDyftWithThreshold(usize),
    /// The Hamming weight tree.
    WeightTree,
    /// Multi-index hashing.
    Mih { blocks: usize },
    /// Gog and Venturini's multi-index.
    Gv,
    /// HmSearch with substitution variants.
    Hsv,
    /// HmSearch with deletion variants.
    Hsd,
}

impl Method {
    /// The name in the tables and in the legends of the plots.
    pub fn name(self) -> String {
        match self {
            Self::Dyft => "dyft".to_owned(),
            Self::PaperDyft => "paper's DyFT".to_owned(),
            Self::PaperDyftWithArt => "with ART".to_owned(),
            Self::PaperDyftWithArrays => "with arrays".to_owned(),
            Self::PaperDyftWithThreshold(threshold) => format!("τ={threshold}"),
            Self::WeightTree => "HWT".to_owned(),
            Self::Mih { blocks } => format!("MIH q={blocks}"),
            Self::Gv => "GV".to_owned(),
            Self::Hsv => "HSV".to_owned(),
            Self::Hsd => "HSD".to_owned(),
        }
    }

    /// Makes an empty index.
    pub fn build(self, space: Space, radius: usize) -> Box<dyn Contender> {
        let trie = |layout, threshold| Box::new(PlainTrie::new(space, radius, layout, threshold));
        let hm_search = |variants| Box::new(HmSearch::new(space, radius, variants));
        match self {
            Self::Dyft => Box::new(Index::new(space.shape(), radius as u32)),
            Self::PaperDyft => trie(NodeLayout::Mart, SplitThreshold::Computed),
            Self::PaperDyftWithArt => trie(NodeLayout::Art, SplitThreshold::Computed),
            Self::PaperDyftWithArrays => trie(NodeLayout::Array, SplitThreshold::Computed),
            Self::PaperDyftWithThreshold(len) => trie(NodeLayout::Mart, SplitThreshold::Fixed(len)),
            Self::WeightTree => Box::new(WeightTree::new(radius)),
            Self::Mih { blocks } => Box::new(MultiIndex::mih(space, radius, blocks)),
            Self::Gv => Box::new(MultiIndex::gv(space, radius)),
            Self::Hsv => hm_search(StoredVariants::Substitutions),
            Self::Hsd => hm_search(StoredVariants::Deletions),
        }
    }
}
