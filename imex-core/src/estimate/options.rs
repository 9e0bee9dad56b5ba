//! How an estimate is made.

use crate::adjoint::{AdjointMethod, Element};
use crate::error::{Result, require};
use crate::solve::{check_degree, default_degree};

/// Options of [`Solution::estimate_with`](crate::Solution::estimate_with). The defaults are made
/// to hold on stiff problems.
#[derive(Clone, Debug)]
#[must_use]
pub struct EstimateOptions {
    pub(super) adjoint: AdjointMethod,
    degree: Option<usize>,
    adjoint_degree: Option<usize>,
    pub(super) substeps: usize,
    pub(super) refine: bool,
    pub(super) blocks: Vec<(String, Vec<usize>)>,
    pub(super) memory_budget: usize,
    pub(super) keep_adjoint: bool,
}

impl Default for EstimateOptions {
    fn default() -> Self {
        Self {
            adjoint: AdjointMethod::Discontinuous,
            degree: None,
            adjoint_degree: None,
            substeps: 1,
            refine: true,
            blocks: Vec::new(),
            memory_budget: 1 << 30,
            keep_adjoint: false,
        }
    }
}

impl EstimateOptions {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// The method of Chaudhry, Collins and Shadid as published: the continuous adjoint, with no
    /// [refinement](Self::refine).
    pub fn paper() -> Self {
        Self::new()
            .adjoint_method(AdjointMethod::Continuous)
            .refine(false)
    }

    /// How the adjoint equation is discretised.
    pub fn adjoint_method(self, adjoint: AdjointMethod) -> Self {
        Self { adjoint, ..self }
    }

    /// The degree `q` of the finite element solution, from 1 to 8. The default is one less than
    /// the scheme's order, and at least one.
    pub fn degree(self, degree: usize) -> Self {
        Self {
            degree: Some(degree),
            ..self
        }
    }

    /// The degree of the adjoint, from `q` to 10. See [`AdjointMethod`] for the defaults.
    pub fn adjoint_degree(self, degree: usize) -> Self {
        Self {
            adjoint_degree: Some(degree),
            ..self
        }
    }

    /// Solves the adjoint on at least this many equal pieces of each step, from 1 to 65,536.
    pub fn substeps(self, substeps: usize) -> Self {
        Self { substeps, ..self }
    }

    /// Whether the estimator halves the adjoint's steps, and linearises about a finer solution,
    /// where its checks ask for that. It does by default. If not, the checks only decide
    /// [`Estimate::is_reliable`](crate::Estimate::is_reliable). They are a refined estimate of
    /// their own, so turning this off takes more time, not less.
    pub fn refine(self, refine: bool) -> Self {
        Self { refine, ..self }
    }

    /// Also reports the error that arises in these components' equations. Blocks may not overlap.
    /// For a distributed state, every part names the same blocks, with its own indices.
    pub fn block(
        mut self,
        name: impl Into<String>,
        components: impl IntoIterator<Item = usize>,
    ) -> Self {
        self.blocks
            .push((name.into(), components.into_iter().collect()));
        self
    }

    /// The bytes that states stored for the backward sweep may take: 1 GiB by default. States that
    /// do not fit are recomputed, with the same result to the bit. Working vectors come on top.
    pub fn memory_budget(self, bytes: usize) -> Self {
        Self {
            memory_budget: bytes,
            ..self
        }
    }

    /// Whether to keep the adjoint at every node, for [`Estimate::adjoint`](crate::Estimate::adjoint).
    pub fn keep_adjoint(self, keep: bool) -> Self {
        Self {
            keep_adjoint: keep,
            ..self
        }
    }

    /// The default method for the same `q`, to check an unrefined estimate against.
    pub(super) fn for_checking(&self) -> Self {
        Self {
            degree: self.degree,
            memory_budget: self.memory_budget,
            ..Self::default()
        }
    }

    /// `q`, and the adjoint's element.
    pub(super) fn discretisation(&self, order: usize) -> Result<(usize, Element)> {
        let q = self.degree.unwrap_or(default_degree(order));
        check_degree(q)?;
        let least = if self.adjoint == AdjointMethod::Discontinuous {
            3
        } else {
            0
        };
        let degree = self.adjoint_degree.unwrap_or((q + 1).max(least));
        require(
            (q..=10).contains(&degree),
            "the degree of the adjoint",
            degree as f64,
            "from q to 10",
        )?;
        require(
            (1..=1 << 16).contains(&self.substeps),
            "the number of substeps",
            self.substeps as f64,
            "from 1 to 65,536",
        )?;
        Ok((q, Element::new(self.adjoint, degree)?))
    }

    /// Each component's block, or the number of blocks if it is in none. Empty with no blocks.
    pub(super) fn owners(&self, len: usize) -> Result<Vec<usize>> {
        let none = self.blocks.len();
        let mut owners = vec![none; if none == 0 { 0 } else { len }];
        for (block, (_, components)) in self.blocks.iter().enumerate() {
            for &component in components {
                let what = "a block's component";
                require(
                    component < len,
                    what,
                    component as f64,
                    "below the number of unknowns",
                )?;
                require(
                    [none, block].contains(&owners[component]),
                    what,
                    component as f64,
                    "in one block only",
                )?;
                owners[component] = block;
            }
        }
        Ok(owners)
    }
}
