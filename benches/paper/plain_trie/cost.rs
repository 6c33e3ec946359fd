//! The paper's model of the cost of a search, which assumes uniformly random sketches.
//!
//! A node costs the work of visiting it, times the chance that a search reaches it. The unit is
//! chosen so that checking one sketch costs as much as a symbol has bits.

use crate::space::Space;

/// The paper's weighting factor for the work in an inner node, against the work in a leaf.
const INNER_NODE_WEIGHT: f64 = 0.5;

/// How many sketches a leaf may hold before it is split. This is the paper's τ.
#[derive(Clone, Copy)]
pub enum SplitThreshold {
    /// At each level, the number from which splitting lowers the cost. The trie also answers with
    /// a linear scan for as long as the model says that this is cheaper.
    Computed,
    /// The same number at every level, and never a linear scan.
    Fixed(usize),
}

/// The model's figures for the nodes at one level of the trie.
pub struct Level {
    pub split_threshold: f64,
    /// The chance that a search reaches a given node at this level. This is the paper's P.
    pub reach_probability: f64,
    pub inner_node_cost: f64,
}

pub struct CostModel {
    pub space: Space,
    pub radius: usize,
    pub symbols_per_label: usize,
}

/// Counts of the strings around a query's prefix.
struct Ball {
    /// Those within the radius. This is the paper's N.
    within_radius: f64,
    /// Those at exactly the radius, where a search has no error left to spend.
    at_radius: f64,
}

impl CostModel {
    /// Returns every level from the root down to that of whole sketches.
    pub fn levels(&self, threshold: SplitThreshold) -> Vec<Level> {
        let deepest = self.space.len / self.symbols_per_label;
        let mut levels = Vec::new();
        for level in 0..=deepest {
            let split_threshold = match threshold {
                SplitThreshold::Computed => self.best_split_threshold(level),
                SplitThreshold::Fixed(len) => len as f64,
            };
            levels.push(Level {
                split_threshold,
                reach_probability: self.reach_probability(level),
                inner_node_cost: self.inner_node_cost(level),
            });
        }
        levels
    }

    /// A split adds an inner node, and in return each sketch of the leaf is checked less often.
    /// This is the number of sketches at which the two are equal.
    fn best_split_threshold(&self, level: usize) -> f64 {
        let saved_probability = self.reach_probability(level) - self.reach_probability(level + 1);
        if saved_probability > 0.0 {
            self.inner_node_cost(level) / saved_probability / self.space.bits as f64
        } else {
            // Near the root a search reaches every child. Leaves there split at once, to get to
            // the levels at which a search can skip some.
            0.0
        }
    }

    fn reach_probability(&self, level: usize) -> f64 {
        let possible_nodes = self.label_count().powi(level as i32);
        self.ball(level).within_radius / possible_nodes
    }

    /// A search with no error left looks for one label, and any other search tries them all.
    fn inner_node_cost(&self, level: usize) -> f64 {
        let ball = self.ball(level);
        let exhausted_share = ball.at_radius / ball.within_radius;
        let labels_tried = (1.0 - exhausted_share) * self.label_count() + exhausted_share;
        INNER_NODE_WEIGHT * self.reach_probability(level) * labels_tried
    }

    fn label_count(&self) -> f64 {
        f64::from(1 << (self.symbols_per_label * self.space.bits))
    }

    /// Among strings of l symbols, C(l, e) (σ - 1)^e differ from a given one in exactly e symbols.
    /// The loop gets each of these terms from the one before.
    fn ball(&self, level: usize) -> Ball {
        let prefix_len = level * self.symbols_per_label;
        let other_symbols = (self.space.alphabet_size() - 1) as f64;
        let mut ball = Ball {
            within_radius: 1.0,
            at_radius: 1.0,
        };
        for errors in 1..=self.radius {
            let unchanged_positions = (prefix_len + 1).saturating_sub(errors) as f64;
            ball.at_radius *= unchanged_positions / errors as f64 * other_symbols;
            ball.within_radius += ball.at_radius;
        }
        ball
    }
}
