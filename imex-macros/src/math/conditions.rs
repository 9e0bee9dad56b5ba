//! Order conditions: the elementary weight of each tree against the reciprocal of its density.

use std::cell::OnceCell;

use super::pair::{Pair, Weights};
use super::trees::{self, Tree};
use super::wide::{Wide, dot};
use crate::limits::MAX_ORDER;

/// A condition that does not hold.
#[derive(Clone, Copy, Debug)]
pub struct Failure {
    pub tree: Tree,
    pub weights: Weights,
    pub value: f64,
    pub miss: f64,
}

/// Evaluates conditions on demand, sharing the stage vectors of common subtrees.
pub struct Conditions<'a> {
    pair: &'a Pair,
    tolerance: f64,
    /// By shape: the product over the root's children.
    products: Vec<OnceCell<Vec<Wide>>>,
    /// By tree: the root's matrix times that product.
    branches: Vec<OnceCell<Vec<Wide>>>,
}

impl<'a> Conditions<'a> {
    pub fn new(pair: &'a Pair, tolerance: f64) -> Self {
        Self {
            pair,
            tolerance,
            products: vec![OnceCell::new(); trees::shape_count()],
            branches: vec![OnceCell::new(); 2 * trees::shape_count()],
        }
    }

    /// The elementary weight of `tree`, less its right value.
    pub fn residual(&self, tree: Tree, weights: Weights) -> Wide {
        self.elementary_weight(tree, weights) - Wide::from(f64::from(tree.density())).recip()
    }

    pub fn first_failure(
        &self,
        trees: impl IntoIterator<Item = Tree>,
        weights: Weights,
    ) -> Option<Failure> {
        trees.into_iter().find_map(|tree| {
            let miss = self.residual(tree, weights).to_f64().abs();
            (miss > self.tolerance || miss.is_nan()).then(|| Failure {
                tree,
                weights,
                value: self.elementary_weight(tree, weights).to_f64(),
                miss,
            })
        })
    }

    /// The highest order through which the conditions of the `counted` trees hold.
    pub fn order(&self, weights: Weights, counted: impl Fn(Tree) -> bool) -> usize {
        let trees = trees::through(MAX_ORDER).filter(|&tree| counted(tree));
        self.first_failure(trees, weights)
            .map_or(MAX_ORDER, |failure| failure.tree.order() - 1)
    }

    fn elementary_weight(&self, tree: Tree, weights: Weights) -> Wide {
        let weights = self.pair[tree.root].weights_of(weights).unwrap_or_default();
        dot(weights, self.product(tree.shape))
    }

    pub fn product(&self, shape: usize) -> &[Wide] {
        self.products[shape].get_or_init(|| match trees::split(shape) {
            None => vec![Wide::ONE; self.pair.explicit.nodes.len()],
            Some((trunk, child)) => (self.product(trunk).iter().zip(self.branch(child)))
                .map(|(&a, &b)| a * b)
                .collect(),
        })
    }

    pub fn branch(&self, tree: Tree) -> &[Wide] {
        self.branches[tree.rank()].get_or_init(|| {
            let product = self.product(tree.shape);
            let rows = self.pair[tree.root].matrix.iter();
            rows.map(|row| dot(row, product)).collect()
        })
    }
}
